"""What users stored with format 1 must open in every later version. Never regenerate the folder."""

import shutil
from pathlib import Path

import pytest

from somnobench.harness import Run, certify, compare, validate

# Counted by hand from the files: minutes of sleep by the reference and by the ring.
TST = [[2.5, 2.5], [2.5, 2.0], [1.5, 2.5]]


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "stored")


def tst(run):
    return run.measures.query("measure == 'TST'")[
        ["reference_value", "device_value"]
    ].values.tolist()


def test_the_run_opens_whole(stored, cli, write):
    run = Run(stored / "run")
    assert run.about["name"] == "Format 1"
    assert run.nights["night"].tolist() == ["01", "02", "03"]
    assert tst(run) == TST
    assert all(len(run.tables[path.stem]) for path in (stored / "run/tables").iterdir())
    assert len(run.sql("FROM paired")) == 19
    assert cli("verify", stored / "run", "--study", stored).status == 0
    criteria = write("c.toml", '[[criteria]]\nmetric = "subjects"\nat_least = 2')
    assert certify(run, criteria).attrs["verdict"] == "pass"


def test_the_study_file_still_runs_and_can_be_compared_with_its_old_run(stored):
    short = {"accept": {"night_length": "invented nights of 3 min"}}
    fresh = validate(stored / "study.toml", report=False, options=short)
    assert tst(fresh) == TST
    assert compare(stored / "run", fresh).attrs["verdict"] == "pass"
    assert tst(validate(stored / "study.toml", stored / "run", report=False)) == TST
