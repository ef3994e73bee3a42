"""The demo: write the simulated studies, then treat them like anyone's."""

from collections.abc import Callable
from pathlib import Path

from ...adapters.errors import InputError
from ...fixtures.demo import demo_files
from ...fixtures.demo_beds import bed_demo_files
from ...fixtures.demo_vitals import rig_demo_files
from ..execution.progress import Progress
from ..pipeline import validate
from ..store.run import Run
from .printing.terminal import tell

_MARK = b"# SIMULATED data"


def run_demo(out: Path, progress: Progress) -> Run:
    """The main study goes to `out`/study and its run into `out`; another to NAME-study and NAME."""
    study, rig_study, bed_study = out / "study", out / "rig-study", out / "bed-study"
    for folder in (study, rig_study, bed_study):
        _check_ours(folder)
    run = validate(_written(study, demo_files, progress), out, progress=progress)
    rig = validate(_written(rig_study, rig_demo_files, progress), out / "rig", progress=progress)
    tell(f"A second study, of heart and breathing rate from a bed sensor: {rig.report}")
    bed = validate(_written(bed_study, bed_demo_files, progress), out / "bed", progress=progress)
    tell(f"A third study, of two bed sensors and a questionnaire at home: {bed.report}")
    return run


def _check_ours(folder: Path) -> None:
    study = folder / "study.toml"
    ours = study.is_file() and study.read_bytes().startswith(_MARK)
    if folder.exists() and not ours:
        raise InputError("exists and is not the demo's.", "Choose another --out.", str(folder))


def _written(folder: Path, files: Callable[[], dict[str, bytes]], progress: Progress) -> Path:
    progress("Simulating nights", 0, 1)
    # The study file first: it marks the folder as ours even if the rest is interrupted.
    for name, content in sorted(files().items(), key=lambda item: item[0] != "study.toml"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder / "study.toml"
