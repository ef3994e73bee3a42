"""What a job does: the command line's own calls, on an upload in a folder of its own."""

import os
import re
import shutil
import sys
import tempfile
import traceback
from pathlib import Path
from typing import Any

from ...adapters import limits as reader_limits
from ...adapters.errors import InputError
from ...fixtures.demo import demo_files
from ...reports.verdicts.wording import certificate_answer, comparison_answer
from ..discovery.proposal import write_proposal
from ..execution import workers
from ..gates.certificate import judge, write_certificate
from ..gates.comparison import compare_runs, write_comparison
from ..pipeline import validate
from ..store.folder import HIDDEN
from ..study.checked_toml import parse_assignments
from ..study.study_file import load_study
from . import benchmarks
from .archives import STUDY_FILE
from .attempt import Attempt
from .config import MIB, Limits
from .confinement import check_confined
from .disk import OUTCOME, sync
from .sandbox import confine
from .summaries import summarise

_OUR_FAULT = "This is a fault in somnobench, not in your files. The server's log has the details."


def carry_out(order: dict[str, Any]) -> None:
    """Leaves the outcome in the attempt's folder. It changes the process for good."""
    attempt = Attempt(order["job"], Path(order["attempt"]), Limits(**order["limits"]))
    error = None
    try:
        _enter(attempt)
        _KINDS[attempt.job["kind"]](attempt)
        sync(*attempt.out.rglob("*"), attempt.out)
    except InputError as refusal:
        error = str(refusal)
    except OSError as failure:
        traceback.print_exc()
        name = Path(str(failure.filename or "writing failed")).name
        error = f"{name}: {failure.strerror or failure}."
    except Exception:
        traceback.print_exc()
        error = _OUR_FAULT
    outcome = {"error": error, "summary": attempt.summary}
    attempt.write(OUTCOME, _public(outcome, attempt))


def _enter(attempt: Attempt) -> None:
    scratch = attempt.folder / "tmp"
    scratch.mkdir()
    tempfile.tempdir = str(scratch)
    attempt.study.mkdir(parents=True)
    os.chdir(attempt.study)
    # The limit holds for archives inside the upload too, and no size is worth a further process.
    reader_limits.FILE_BYTES = max(attempt.limits.unpacked_mib, attempt.limits.upload_mib) * MIB
    workers.WORTH_PROCESSES_BYTES = sys.maxsize
    confine(attempt.folder, [attempt.upload, *attempt.lent], attempt.folder.parents[2])


def _public(value: Any, attempt: Attempt) -> Any:
    """Without the server's paths, and without what UTF-8 cannot hold."""
    if isinstance(value, dict):
        return {key: _public(own, attempt) for key, own in value.items()}
    if isinstance(value, list):
        return [_public(own, attempt) for own in value]
    if not isinstance(value, str):
        return value
    names = {folder: f"run {folder.parent.name} " for folder in attempt.lent}
    names |= dict.fromkeys((attempt.study, attempt.folder, attempt.folder.parents[2]), "")
    for folder, name in names.items():
        whole = rf"(?<![\w.-]){re.escape(str(folder))}"
        value = re.sub(rf"{whole}(?![\w-])", name.strip() or ".", re.sub(f"{whole}/", name, value))
    return value.encode(errors="replace").decode()


def _run(attempt: Attempt) -> None:
    request = attempt.request
    options = parse_assignments(f"{key}={text}" for key, text in request["options"].items())
    if attempt.job["parent"]:
        study, options = benchmarks.entry_study(attempt, options), {}
    elif request.get("demo"):
        study = _demo(attempt)
    elif table := attempt.unpack(Path()):
        study = table
    elif (study := Path(STUDY_FILE)).is_file():
        attempt.summary["upload"] = "study"
    else:
        _propose(attempt, options)
        options = {}
    options |= {"name": request["name"]} if request["name"] else {}
    loaded = load_study(study, options)
    check_confined(loaded.settings, str(study))
    attempt.summary.setdefault("upload", "table" if loaded.paired else "study")
    run = validate(
        study,
        attempt.out,
        options=options,
        report=request["report"],
        jobs=1,
        progress=attempt.progress,
    )
    shutil.rmtree(attempt.out / HIDDEN)
    if attempt.job["parent"]:
        benchmarks.keep_counts(run)
    attempt.summary |= summarise(run, request["device"], request["version"])
    if loaded.settings.name:
        attempt.summary["name"] = loaded.settings.name


def _demo(attempt: Attempt) -> Path:
    attempt.progress("Simulating nights", 0, 0)
    for name, content in demo_files().items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content)
    return Path(STUDY_FILE)


def _propose(attempt: Attempt, options: dict[str, object]) -> None:
    name = attempt.request["file"]
    try:
        write_proposal(Path(), None, options | {"name": Path(name).stem}, attempt.progress)
    except InputError as error:
        raise InputError(
            f"has no {STUDY_FILE}, and {error.cause}" if error.file == "." else error.cause,
            error.mend,
            name if error.file == "." else error.file,
            error.place,
        ) from None
    attempt.summary |= {"upload": "exports", "proposal": Path(STUDY_FILE).read_text("utf-8")}


def _criteria(attempt: Attempt) -> Path | None:
    name = attempt.request["file"]
    return name and Path(shutil.copyfile(attempt.upload, name))


def _certificate(attempt: Attempt) -> None:
    criteria, device = _criteria(attempt), attempt.request["device"]
    assert criteria is not None
    attempt.progress("Judging", 0, 0)
    certificate = judge(attempt.lent[0], criteria, device=device)
    write_certificate(certificate, attempt.out)
    answer = certificate_answer(certificate.about, certificate.verdicts)
    attempt.summary |= _verdict(certificate.about, answer)


def _comparison(attempt: Attempt) -> None:
    criteria, device = _criteria(attempt), attempt.request["device"]
    attempt.progress("Comparing", 0, 0)
    baseline, candidate = attempt.lent
    comparison = compare_runs(baseline, candidate, criteria=criteria, device=device)
    write_comparison(comparison, attempt.out)
    answer = comparison_answer(comparison.about, comparison.checks)
    attempt.summary |= _verdict(comparison.about, answer)


def _verdict(about: dict[str, Any], answer: tuple[str, str]) -> dict[str, Any]:
    return {"verdict": about["verdict"], "simulated": about["simulated"], "answer": list(answer)}


_KINDS = {
    "run": _run,
    "benchmark": benchmarks.register,
    "certificate": _certificate,
    "comparison": _comparison,
}
