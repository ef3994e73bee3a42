import datetime as dt
import tomllib
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from somnobench.fixtures.exports import psg, psg_xml, tracker_json
from somnobench.fixtures.nights import simulate_night
from somnobench.harness import validate
from somnobench.metrics.stages import STAGE_NAMES


def night(day, seed):
    start = dt.datetime(2025, 5, day, 23, tzinfo=ZoneInfo("Europe/Berlin"))
    return simulate_night(np.random.default_rng(seed), start, 200)


A1, A2, B1, B2 = night(20, 1), night(22, 2), night(20, 3), night(27, 4)


def labels(night):
    return "\n".join(STAGE_NAMES[stage] for stage in night.stage)


def fitbit(*nights):
    return tracker_json.fitbit_export(nights)


LAYOUTS = {
    "a folder for each source": {
        "PSG/P01.edf": psg.edf(A1), "PSG/P02.rml": psg_xml.rml(B1), "PSG/P03.edf": psg.edf(B2),
        "ring/oura_P01.json": tracker_json.oura_export([A1, A2]),
        "ring/oura_P02.json": tracker_json.oura_export([B1]),
        "ring/oura_P03.json": tracker_json.oura_export([B2]), "readme.txt": "Our study, 2025.",
    },
    "a folder for each person": {
        "anna/Schlafprofil.txt": psg.domino(A1), "anna/Takeout/sleep-2025-05-01.json": fitbit(A1),
        "anna/Takeout/sleep-2025-05-21.json": fitbit(A2),
        "bob/Schlafprofil.txt": psg.domino(B1), "bob/Takeout/sleep-2025-05-03.json": fitbit(B1, B2),
    },
    "several nights a person": {
        "lab/S1_2025-05-20.edf": psg.edf(A1), "lab/S1_2025-05-22.edf": psg.edf(A2),
        "lab/S2_2025-05-20.edf": psg.edf(B1), "lab/S2_2025-05-27.edf": psg.edf(B2),
        "fitbit/S1.json": fitbit(A1, A2), "fitbit/S2.json": fitbit(B1, B2),
    },
    "one flat folder of lists": {
        "n1_psg.txt": labels(A1), "n1_band.txt": labels(A1),
        "n2_psg.txt": labels(B1), "n2_band.txt": labels(B1),
    },
    "names that share nothing": {
        "psg/00017.edf": psg.edf(A1), "psg/00021.edf": psg.edf(B2),
        "export.json": fitbit(A1, A2, B2),
    },
    "one night": {"night.edf": psg.edf(A1), "sleep.json": fitbit(A1)},
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_folder_of_exports_becomes_a_study_that_pairs_rightly(cli, write, tmp_path, layout):
    for name, content in LAYOUTS[layout].items():
        write(name, content)
    assert cli("init", tmp_path).status == 0
    run = validate(tmp_path / "study.toml", options={"resamples": 0}, report=False)
    assert len(run.about["devices"]) == 1
    assert set(run.nights["status"]) == {"included"}
    assert len(run.nights) == run.inputs.query("source == 'reference'").shape[0]
    assert set(run.night_agreement.query("stage == 'ALL'")["accuracy"]) == {1}


def test_what_a_file_still_needs_is_written_beside_it(cli, write, tmp_path):
    write("psg/1.txt", "0\n1\n2\n" * 40)
    write("band/1.txt", labels(A1))
    ran = cli("init", tmp_path)
    text = (tmp_path / "study.toml").read_text()
    assert "0 of 1 nights" in ran.out
    assert "# codes = " in text
    assert "codes" not in tomllib.loads(text)["reference"]
    assert cli("init", tmp_path).status == 2  # the user may have edited it
    assert (tmp_path / "study.toml").read_text() == text


def test_a_folder_with_nothing_to_compare_is_refused(cli, write, tmp_path):
    assert "no file with sleep stages" in cli("init", tmp_path).err
    write("a.edf", psg.edf(A1))
    assert "one source only" in cli("init", tmp_path).err


def test_a_file_of_totals_is_not_passed_over_in_silence(cli, write, tmp_path):
    write("psg/1.txt", labels(A1))
    write("band/1.txt", labels(A2))
    write("patch/totals.csv", "subject,Total sleep time (h),AHI\n1,6.5,12\n2,7,3\n")
    assert (
        "nightly totals, which you may add as a device: patch/totals.csv"
        in cli("init", tmp_path).out
    )
