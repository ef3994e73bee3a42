"""Whether a run's inputs and results, and its certificate, are still what they were."""

from collections.abc import Iterator
from math import isclose
from pathlib import Path
from typing import Any

import pandas as pd

from ...adapters.errors import InputError
from ...metrics.verdicts import overall
from ..store.files import sha256
from ..store.records import STALE, read_record
from ..store.run import Run
from ..store.tables import records
from .certificate import KIND, RULES, judge
from .criteria import load_criteria
from .evidence import Evidence
from .first_rules import first_verdict
from .hashes import recorded_hashes, results_hash
from .judging import ask
from .runs import RunLike, as_run, table_of
from .signing import PublicKey, load_public_key, public_key_in

MATCHES, CHANGED, MISSING = "matches", "changed", "missing"
SIGNATURE, OTHER_KEY = "signature", "other key"
State = tuple[str, str, str]  # kind, file, state
_RECORD, _SIGNATURE = f"{KIND}.json", f"{KIND}.sig"


def verify(
    run: RunLike,
    *,
    study: Path | None = None,
    criteria: Path | None = None,
    certificate: Path | None = None,
    key: Path | None = None,
) -> pd.DataFrame:
    """`kind`, `file` and `state` of all that has a hash, and remarks in `attrs["notes"]`.

    With `key`, the certificate must be signed by it. The other options say where things are now.
    """
    run, notes = as_run(run), list[str]()
    public = None if key is None else load_public_key(key)
    states = [
        ("results", name, _state(run.folder / name, recorded))
        for name, recorded in recorded_hashes(run).items()
    ]
    intact = all(state == MATCHES for _, name, state in states if name.startswith("store/"))
    unsound = {name for _, name, state in states if state != MATCHES}
    if not unsound & {"store/about.json", "store/tables/inputs.parquet"}:
        states += _inputs(run, study)
    folder = run.folder if certificate is None else certificate
    folder = folder.parent if folder.is_file() else folder
    if record := read_record(folder, KIND):
        states += (signed := _signature(folder, record, public, notes))
        try:
            if all(state != CHANGED for *_, state in signed):
                states += _certificate(run, folder, record, criteria, notes, intact=intact)
        except (LookupError, TypeError):
            states.append((KIND, _RECORD, CHANGED))
    elif any((folder / name).exists() for name in (f"{KIND}.html", _RECORD)):
        states.append((KIND, _RECORD, _state(folder / _RECORD, None)))
    elif certificate or criteria or key:
        raise InputError(
            "holds no certificate.", "Give the folder that `certify` wrote.", str(folder)
        )
    table = pd.DataFrame(states, columns=["kind", "file", "state"])
    table.attrs["notes"] = notes
    return table


def _state(path: Path, recorded: str | None) -> str:
    found = sha256(path)
    return MISSING if found is None else MATCHES if found == recorded else CHANGED


def _inputs(run: Run, study: Path | None) -> Iterator[State]:
    if study is None and "study" not in run.about:
        raise InputError("does not say where its study is.", "Give --study.", str(run.folder))
    if study is not None and not study.exists():
        raise InputError("does not exist.", "Give the study's folder for --study.", str(study))
    place = run.folder / run.about["study"] if study is None else study
    folder = place if study is not None and study.is_dir() else place.parent
    inputs = records(table_of(run, "inputs"))
    for name, recorded in {str(row["file"]): row["sha256"] for row in inputs}.items():
        state = _state(folder / name, str(recorded))
        # A file that the run could not read either is as it was.
        yield "inputs", name, MATCHES if recorded is None and state == MISSING else state


def _signature(
    folder: Path, record: dict[str, Any], wanted: PublicKey | None, notes: list[str]
) -> list[State]:
    path, claim = folder / _SIGNATURE, record.get(SIGNATURE)
    if not path.is_file():
        if wanted and not claim:
            notes.append("The certificate is not signed.")
        return [(SIGNATURE, _SIGNATURE, MISSING)] * bool(wanted or claim)
    with path.open("rb") as stream:
        signature, content = stream.read(1024), (folder / _RECORD).read_bytes()
    text = claim.get("public_key") if isinstance(claim, dict) else None
    own = public_key_in(str(text).encode(errors="replace"))
    if wanted and wanted.signed(content, signature):
        notes.append(f"Signed by the key that you gave, {wanted.fingerprint}.")
        return [(SIGNATURE, _SIGNATURE, MATCHES)]
    if not (own and own.signed(content, signature)):
        notes.append(f"{_RECORD} or its signature was changed after it was signed.")
        return [(SIGNATURE, _SIGNATURE, CHANGED)]
    advice = "It is not the key that you gave." if wanted else "Give --key to check whose that is."
    notes.append(f"Signed by the key {own.fingerprint}. {advice}")
    return [(SIGNATURE, _SIGNATURE, OTHER_KEY if wanted else MATCHES)]


def _certificate(
    run: Run,
    folder: Path,
    record: dict[str, Any],
    criteria: Path | None,
    notes: list[str],
    *,
    intact: bool,
) -> list[State]:
    if record["results_sha256"] != results_hash(run):
        return [(KIND, _RECORD, STALE)]
    if record.get("rules", 1) > RULES:
        raise InputError("was judged by later rules.", "Upgrade somnobench.", str(folder / _RECORD))
    criteria = criteria or folder / record["criteria"]["path"]
    state = _state(criteria, record["criteria"]["sha256"])
    states = [("criteria", criteria.name, state)]
    states += [(KIND, name, _state(folder / name, own)) for name, own in record["files"].items()]
    if state == MATCHES and intact:
        same = _judged_alike(run, record, criteria, notes)
        states.append((KIND, _RECORD, MATCHES if same else CHANGED))
    return states


def _judged_alike(run: Run, record: dict[str, Any], criteria: Path, notes: list[str]) -> bool:
    """Whether the rules that it was made by give its verdicts again."""
    today = judge(run, criteria, device=record["only_device"])
    now, then = records(today.verdicts), record["verdicts"]
    recorded = [record["verdict"], *(row["verdict"] for row in then)]
    if record.get("rules", 1) == RULES:
        same = recorded == [today.verdict, *(row["verdict"] for row in now)]
        return same and all(map(_same_numbers, then, now))
    loaded = load_criteria(criteria)
    evidence = Evidence(run, loaded.scheme)
    asked = ask(evidence, loaded, record["only_device"])
    first = [first_verdict(evidence.cohort, each, loaded.scheme) for each in asked]
    differing = [
        f"{row['metric']} of {row['device']}: {row['verdict']}, not {old}"
        for old, row in zip(first, now, strict=True)
        if old != row["verdict"]
    ]
    if differing:
        notes.append(
            f"The certificate was made by earlier rules, and says {record['verdict']}. Today's "
            f"rules judge otherwise, and give {today.verdict} ({'; '.join(differing[:5])}"
            f"{'; and more' * (len(differing) > 5)}). Certify again to see why."
        )
    return recorded == [overall(first), *first]


def _same_numbers(then: dict[str, Any], now: dict[str, Any]) -> bool:
    pairs = [(then[key], now[key]) for key in ("value", "low", "high", "subjects", "nights")]
    return all(
        a == b or (None not in (a, b) and isclose(a, b, rel_tol=1e-6, abs_tol=1e-9))
        for a, b in pairs
    )
