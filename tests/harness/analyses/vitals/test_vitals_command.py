"""`somnobench vitals`, and a study, on the public recordings and on bad signals."""

import numpy as np
import pandas as pd
import pytest

from somnobench.fixtures.bed_signal import NOISE_G, RATE_HZ, simulate_rest
from somnobench.fixtures.exports.rig_logs import edf_channels, esp32_log, plain_csv
from somnobench.harness import validate

FSR = {"format": "fsr", "rate_hz": 172.14}


@pytest.fixture
def signals(shared):
    return shared / "data/signals"


@pytest.fixture
def run(cli, tmp_path):
    def run(path, **options):
        words = [word for key, value in options.items() for word in ("--set", f"{key}={value}")]
        return cli("vitals", path, "--out", tmp_path / "windows.csv", *words)

    return run


@pytest.fixture
def windows(run, tmp_path):
    def windows(path, **options):
        ran = run(path, **options)
        assert ran.status == 0, ran.err
        return pd.read_csv(tmp_path / "windows.csv")

    return windows


def errors(windows, path, signal="hr", **options):
    expected = pd.read_csv(path.with_name("expected.csv")).query("file == @path.name")
    expected = expected.set_index("start_s")[signal].dropna()
    found = windows(path, trim_s=expected.index[0] % 20, **options).set_index("start_s")[signal]
    return (found.loc[expected.index] - expected).abs()


@pytest.mark.parametrize(
    ("name", "options"), [("fsr-bed/bed_a.txt", FSR), ("chest-acc/Vp01.csv.gz", {})]
)
def test_heart_rate_on_real_sensors(windows, signals, name, options):
    error = errors(windows, signals / name, **options)
    assert error.notna().mean() >= 0.7
    assert error.mean() <= 1.0


def test_speech_is_withheld_or_right(windows, signals):
    assert not (errors(windows, signals / "fsr-bed/bed_normal.txt", **FSR) > 5).any()


def test_paced_breathing(windows, signals):
    """The truth is the instructed pace, which the subject did not quite keep at 15 and 30."""
    found = {}
    for period in (2, 4, 6, 8, 10):
        path = signals / f"paced/pos1_accelerometer_data_{period}sbreathing.txt"
        found[period] = (windows(path, format="accelerometer").rr - 60 / period).abs()
        assert found[period].notna().mean() >= 0.9
        assert found[period].mean() <= (0.7 if period > 4 else 1.0)
    assert pd.concat(found).mean() <= 0.7


def test_sensor_noise_gets_no_rates(windows, write):
    noise = np.random.default_rng(0).normal([0, 0, 1], NOISE_G, (int(1200 * RATE_HZ), 3))
    table = windows(write("noise.log", esp32_log(noise, RATE_HZ)))
    assert len(table) == 60
    assert table[["hr", "rr"]].notna().any(axis=1).mean() < 0.02


def test_a_belt_gives_the_annotators_rates(windows, signals):
    error = errors(windows, signals / "bidmc/bidmc_01_Signals.csv", "rr", format="belt")
    assert error.notna().all()
    assert error.mean() <= 0.3


def test_an_ecg_gives_the_annotated_beats_of_mitbih(windows, signals, write):
    low, middle, _ = np.fromfile(signals / "mitbih/100.dat", np.uint8).reshape(-1, 3).astype(int).T
    lead = ((low | (middle & 15) << 8) ^ 2048) - 2048.0
    table = windows(write("100.edf", edf_channels({"MLII": (lead, 360, "")})), format="ecg")
    assert table.hr.notna().all()
    assert table.hr.mean() == pytest.approx(2273 / (len(lead) / 360 / 60), rel=0.005)


def test_a_psg_gives_rates_from_its_ecg_and_both_belts(windows, shared):
    path = shared / "data/psg/nox_a1_subject1.edf"
    ecg = windows(path, format="ecg")
    thorax, abdomen = (windows(path, format="belt", channels=n) for n in ("thorax", "abdomen"))
    assert ecg.hr.between(50, 90).all()
    assert ecg.rr.isna().all()
    assert ((thorax.rr - abdomen.rr).abs() < 1).all()
    assert not thorax.equals(abdomen)
    assert windows(path, format="belt").equals(thorax)


def test_a_study_recovers_the_true_rate_and_lag_of_a_real_rig(signals, write):
    folder = (signals / "fsr-bed").as_posix()
    study = write(
        "study.toml",
        f"""reference = {{ files = "{folder}/bed_{{night}}.csv", format = "ecg" }}
        devices.fsr = {{ files = "{folder}/bed_{{night}}.txt", format = "fsr", rate_hz = 175 }}""",
    )
    run = validate(study, options={"align": "auto"}, report=False)
    truth, found = pd.read_csv(signals / "fsr-bed/sync.csv"), run.vitals_status
    assert found.true_rate_hz.tolist() == pytest.approx(truth.fs_from_ecg.tolist(), abs=0.05)
    assert found.lag_s.tolist() == pytest.approx(truth.lag_s.tolist(), abs=0.5)
    quiet = run.night_vitals.set_index("night").loc["a"]
    assert quiet.mae <= 1.0
    assert quiet.coverage >= 0.7


def test_windows_begin_at_zero_and_the_published_method_warns(windows, run, write):
    bed = simulate_rest(np.random.default_rng(1), 65)
    path = write("rig.csv", plain_csv(bed.values, RATE_HZ, "xyz"))
    table = windows(path)
    assert list(table) == ["start_s", "hr", "rr", "hr_confidence", "rr_confidence"]
    assert table.hr_confidence.between(0.7, 1).all()
    assert windows(path, method="published").hr_confidence.isna().all()
    assert table.start_s.tolist() == [0, 20, 40]
    assert table.hr.tolist() == pytest.approx(bed.body.hr(table.start_s.to_numpy()), abs=1)
    assert windows(path, trim_s=10).start_s.tolist() == [10, 30]
    assert "twice" in run(path, method="published").err


@pytest.mark.parametrize("format", ["fsr", "pressure-bed", "ecg", "belt"])
def test_a_flat_signal_is_withheld_with_the_reason(run, write, tmp_path, format):
    ran = run(write("flat.csv", plain_csv(np.ones(6000), 100, ["value"])), format=format)
    assert "withheld: flat 3" in ran.err
    assert (tmp_path / "windows.csv").read_text().split()[1:] == [f"{s}.0,,,," for s in (0, 20, 40)]


def test_a_clipped_signal_is_withheld(run, write):
    wave = np.clip(3 * np.sin(np.arange(6000) / 60), -1, 1)
    ran = run(write("clipped.csv", plain_csv(wave, 100, ["fsr"])), format="fsr")
    assert ran.err.count("0 of 3 windows") == 2


@pytest.mark.parametrize(
    ("seconds", "options", "message"),
    [
        (12, {"format": "fsr", "rate_hz": 100}, "too short: it lasts 12.0 s"),
        (60, {"format": "fsr"}, "rate_hz"),
        (60, {"rate_hz": 100}, "Set `format`"),
        (60, {"format": "ecg", "rate_hz": 20}, "needs 50"),
        (60, {"format": "fsr", "rate_hz": 100, "method": "publishd"}, "Did you mean 'published'"),
    ],
)
def test_what_cannot_be_read_is_refused(run, write, tmp_path, seconds, options, message):
    values = np.random.default_rng(0).integers(900, 1100, seconds * 100)
    ran = run(write("log.txt", "\n".join(map(str, values)) + "\n"), **options)
    assert ran.status == 2
    assert message in ran.err
    assert not (tmp_path / "windows.csv").exists()
