"""Each file of cases/ gives the nights that it was built from."""

import datetime as dt
import re
import shutil
import tomllib
from collections import Counter
from pathlib import Path

import pytest

from somnobench.adapters.described import catalogue
from somnobench.adapters.recording import later
from somnobench.adapters.registry import format_of, read
from somnobench.adapters.stages.gridding import own_grid
from somnobench.harness.discovery.export_file import file_options
from somnobench.metrics.stages import STAGE_NAMES

FOLDER = Path(__file__).with_name("cases")
CASES = tomllib.loads((FOLDER / "cases.toml").read_text(encoding="utf-8"))["files"]
MEMBERS = {
    "LIGHT": ("LIGHT", "N1", "N2"),
    "DEEP": ("DEEP", "N3"),
    "ASLEEP": ("LIGHT", "N1", "N2", "DEEP", "N3", "REM", "NREM", "SLEEP"),
}


def check(case, reading):
    nights = reading.recordings
    counts = Counter(STAGE_NAMES[s] for night in nights for s in own_grid(night.spans).stage)
    assert len(nights) == case["nights"]
    for stage, minutes in case["minutes"].items():
        assert sum(counts[member] for member in MEMBERS.get(stage, [stage])) / 2 == minutes
    if "start" in case:
        start = min(later(night.start, night.spans.onset[0]) for night in nights)
        assert start == dt.datetime.fromisoformat(case["start"])
        assert start.isoformat() == case["start"]
    if "warns" in case:
        assert any(re.search(case["warns"], n.message) for n in reading.notes if n.level != "note")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_case(case):
    check(case, read(FOLDER / case["name"], file_options(case.get("options", []))))


@pytest.mark.parametrize(
    "name",
    [
        "zepp/SLEEP_MINUTE/SLEEP_MINUTE_1739700000000.csv",
        "sleep-as-android/sleep-export.csv",
        "fitbit-takeout-versions/UserSleepStages_2025-02-13.csv",
        "withings-second-writer/raw_tracker_sleep-state.csv",
        "huawei.json",
        "polar-flow-sleep_result.json",
        "apple-auto-export.json",
    ],
)
def test_a_case_inside_the_vendors_archive(tmp_path, write, name):
    top = FOLDER / name.split("/")[0]
    write("export/steps.csv", "date,time,steps\n2025-02-13,10:00,5\n2025-02-13,10:01,7\n")
    write("export/profile.json", '{"name": "Pat"}')
    (shutil.copytree if top.is_dir() else shutil.copy)(top, tmp_path / "export" / top.name)
    archive = shutil.make_archive(tmp_path / "account", "zip", tmp_path / "export")
    check(next(case for case in CASES if case["name"] == name), read(archive))


def test_every_format_of_the_catalogue_has_a_case():
    met = {format_of(FOLDER / case["name"], file_options([])).name for case in CASES}
    assert {format.name for format in catalogue()} - met == {"emfit"}  # which has a writer
