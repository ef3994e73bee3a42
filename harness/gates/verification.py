"""Whether a run's inputs and results, and its certificate, are still what they were."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from ...adapters.errors import InputError
from ..store.files import sha256
from ..store.records import STALE, read_record
from ..store.run import Run
from ..store.tables import records
from .certificate import KIND, judge
from .hashes import recorded_hashes, results_hash
from .runs import RunLike, as_run, table_of

MATCHES, CHANGED, MISSING = "matches", "changed", "missing"
State = tuple[str, str, str]  # kind, file, state


def verify(
    run: RunLike,
    *,
    study: Path | None = None,
    criteria: Path | None = None,
    certificate: Path | None = None,
) -> pd.DataFrame:
    """`kind`, `file` and `state` of all that has a hash. The options say where things are now."""
    run = as_run(run)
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
        try:
            states += _certificate(run, folder, record, criteria, intact=intact)
        except (LookupError, TypeError):
            states.append((KIND, f"{KIND}.json", CHANGED))
    elif certificate or criteria:
        raise InputError(
            "holds no certificate.", "Give the folder that `certify` wrote.", str(folder)
        )
    elif any(folder.glob(f"{KIND}.html")) or any(folder.glob(f"{KIND}.json")):
        states.append((KIND, f"{KIND}.json", _state(folder / f"{KIND}.json", None)))
    return pd.DataFrame(states, columns=["kind", "file", "state"])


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


def _certificate(
    run: Run, folder: Path, record: dict[str, Any], criteria: Path | None, *, intact: bool
) -> list[State]:
    if record["results_sha256"] != results_hash(run):
        return [(KIND, f"{KIND}.json", STALE)]
    criteria = criteria or folder / record["criteria"]["path"]
    state = _state(criteria, record["criteria"]["sha256"])
    states = [("criteria", criteria.name, state)]
    states += [(KIND, name, _state(folder / name, own)) for name, own in record["files"].items()]
    if state == MATCHES and intact:
        again = judge(run, criteria, device=record["only_device"])
        recorded = [record["verdict"], *(row["verdict"] for row in record["verdicts"])]
        same = recorded == [again.verdict, *again.verdicts["verdict"]]
        states.append((KIND, f"{KIND}.json", MATCHES if same else CHANGED))
    return states
