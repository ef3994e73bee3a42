"""Rig logs through `inspect`, `convert` and `init`."""

import datetime as dt
import io
import re
import tomllib
import zipfile

import numpy as np
import pandas as pd
import pytest

from somnobench.adapters.rigs import sleep
from somnobench.fixtures.exports import psg, tracker_json
from somnobench.fixtures.exports.rig_logs import esp32_log, plain_csv
from somnobench.fixtures.nights import simulate_night
from somnobench.fixtures.pressure_bed import MattressAccelerometer, PressureBed
from somnobench.fixtures.sleepers import Profile, simulate_sleeper

FSR = ("--set", "format=fsr")


def moments(out, heading):
    return [int(s) for s in re.findall(r"(\d+) s", re.search(f"{heading}: .*", out)[0])]


@pytest.fixture(scope="module")
def sleeper():
    return simulate_sleeper(np.random.default_rng(1), Profile(0.75, 23))


@pytest.fixture(scope="module")
def accelerometer_log(sleeper):
    return esp32_log(MattressAccelerometer(20).record(np.random.default_rng(1), sleeper), 20)


@pytest.mark.parametrize("name", ["bed_a.txt", "bed_normal.txt"])
def test_real_entries_and_exits_are_within_3_s_with_no_threshold(cli, shared, name):
    folder = shared / "data/signals/fsr-bed"
    truth = pd.read_csv(folder / "sync.csv", index_col="file").loc[name]
    ran = cli("inspect", folder / name, *FSR, "--set", f"rate_hz={truth.fs_from_ecg}")
    assert moments(ran.out, "Entries") == pytest.approx([truth.bed_entry_s], abs=3)
    assert moments(ran.out, "Exits") == pytest.approx([truth.bed_exit_s], abs=3)


def test_inspect_and_convert_give_the_scripted_night(cli, write, fsr_log, tmp_path):
    log = write("log.csv", fsr_log(away=(900, 1020)))
    out = cli("inspect", log, *FSR).out
    assert moments(out, "Entries") == pytest.approx([120, 1020], abs=2)
    assert moments(out, "Exits") == pytest.approx([900, 1680], abs=2)
    assert "TIB 26.0 min" in out
    assert re.search(r"States: +OUT 20\.\d %", out)
    assert re.search(r"lower=9\d\d\.\d*, upper=12\d\d", out)  # thirds from 600 to 1600
    cli("convert", log, "--out", tmp_path / "epochs.csv", *FSR)
    expected = ["W"] * 4 + ["SLEEP"] * 26 + ["W"] * 4 + ["SLEEP"] * 22 + ["W"] * 4
    assert pd.read_csv(tmp_path / "epochs.csv").stage.tolist() == expected


def test_thresholds_can_be_set_one_by_one_or_as_a_table(cli, write, fsr_log):
    log = write("log.csv", fsr_log(away=(900, 1020)))
    sets = ["--set", "thresholds={upper=1111}", "--set", "thresholds.min_absence_s=150"]
    out = cli("inspect", log, *FSR, *sets).out
    assert "upper=1111" in out
    assert len(moments(out, "Exits")) == 1


@pytest.mark.parametrize(
    ("option", "said"),
    [
        ("thresholds.uper=3", "Did you mean 'upper'?"),
        ("thresholds.absence_sd=3", "no threshold of the format fsr"),
        ("thresholds.smoothing_s=-1", "smoothing_s must be 0 or more"),
        ("thresholds.upper=high", "thresholds.upper cannot be 'high'"),
        ("method=pcaa", "Did you mean 'pca'?"),
    ],
)
def test_a_wrong_option_is_named(cli, write, fsr_log, option, said):
    ran = cli("inspect", write("log.csv", fsr_log()), *FSR, "--set", option)
    assert ran.status == 2
    assert said in ran.err


def test_a_bed_never_occupied_is_no_night_of_wake(cli, write, fsr_log, tmp_path):
    log = write("log.csv", fsr_log(load=0))
    assert "never seen occupied" in cli("inspect", log, *FSR).out
    ran = cli("convert", log, "--out", tmp_path / "epochs.csv", *FSR)
    assert ran.status == 2
    assert "never seen occupied" in ran.err


def test_the_boards_in_an_archive_are_one_grid(read_content, fsr_log):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("left.csv", fsr_log(left=900))
        archive.writestr("right.csv", fsr_log(entry=900, seed=1))
        archive.writestr("README.txt", "Two boards.")
    (recording,) = read_content(packed.getvalue(), format="fsr").recordings
    assert len(recording.bed.channels) == 4
    assert recording.bed.night.measures()["TIB"] == pytest.approx(26, abs=0.1)


@pytest.mark.parametrize("method", ["sd", "pca", "published"])
def test_the_pressure_bed_finds_the_time_in_bed(read_content, sleeper, method):
    values = PressureBed(3, 2).record(np.random.default_rng(0), sleeper)
    log = plain_csv(values, 2, "abc")
    (recording,) = read_content(log, format="pressure-bed", method=method).recordings
    assert recording.bed.night.measures()["TIB"] == pytest.approx(sleeper.truth()["TIB"], abs=0.5)


def test_an_accelerometer_needs_no_format(read_content, sleeper, accelerometer_log):
    reading = read_content(accelerometer_log, method="default")
    night = reading.recordings[0].bed.night
    assert reading.format.name == "accelerometer"
    assert night.measures()["TIB"] == pytest.approx(sleeper.truth()["TIB"], abs=0.5)
    assert {"power", "rest"} <= night.series.keys()


def test_init_reads_an_accelerometer_once_and_passes_over_other_logs(
    cli, write, tmp_path, monkeypatch, sleeper, accelerometer_log, fsr_log
):
    write("psg/P01.edf", psg.edf(sleeper.night))
    write("bed/P01.csv", accelerometer_log)
    write("grid/P01.csv", re.sub(rb"\.\d", b"", fsr_log()))
    calls, signal_of = [], sleep.signal_of
    monkeypatch.setattr(sleep, "signal_of", lambda *a: calls.append(a) or signal_of(*a))
    assert "bed: pairs with the reference on 1 of 1" in cli("init", tmp_path).out
    assert len(calls) == 1
    assert "grid/P01.csv: seems a log of raw signal" in (tmp_path / "study.toml").read_text()


def test_init_proposes_a_home_study(cli, write, tmp_path):
    start = dt.datetime(2025, 3, 3, 23, tzinfo=dt.UTC)
    for subject in ("P01", "P02"):
        night = simulate_night(np.random.default_rng(0), start, 200)
        write(f"ring/{subject}.json", tracker_json.oura_export([night]))
    write("nights.csv", "subject,date,gsqs\nP01,2025-03-03,4\nP02,2025-03-03,5\n")
    assert "ring: gives 2 of 2 nights" in cli("init", tmp_path).out
    study = tomllib.loads((tmp_path / "study.toml").read_text())
    assert "reference" not in study
    assert study["devices"]["ring"]["files"] == "ring/{subject}.json"
