"""All that a release made public is still there. released.txt is surface.py's output for them."""

import runpy
from pathlib import Path

import pytest

from somnobench.fixtures.demo import demo_files
from somnobench.fixtures.demo_beds import bed_demo_files
from somnobench.fixtures.demo_vitals import rig_demo_files
from somnobench.harness import validate

HERE = Path(__file__).parent
SURFACE = runpy.run_path(str(HERE / "surface.py"))


def released(kind):
    lines = (HERE / "released.txt").read_text().splitlines()
    found = {line for line in lines if line.split()[0] == kind}
    assert len(found) > 50
    return found


@pytest.mark.parametrize(
    ("kind", "lister"), [("command", "commands"), ("route", "routes"), ("python", "names")]
)
def test_every_released_command_route_and_name_is_still_there(kind, lister):
    assert released(kind) - set(SURFACE[lister]()) == set()


def test_every_released_column_is_still_there(shared, write, tmp_path):
    studies = [shared / "studies/dod-h.toml"]
    for files in (demo_files, rig_demo_files, bed_demo_files):
        for name, content in files().items():
            write(f"{files.__name__}/{name}", content)
        studies.append(tmp_path / files.__name__ / "study.toml")
    runs = (validate(study, report=False, jobs=1, options={"resamples": 20}) for study in studies)
    assert released("column") - {c for run in runs for c in SURFACE["columns"](run)} == set()
