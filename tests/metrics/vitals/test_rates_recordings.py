"""Both methods on the public recordings."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.signal import resample_poly

from somnobench.adapters.options import Options
from somnobench.adapters.rigs.reading import read_signal
from somnobench.metrics.vitals.rates import estimate_rates

FILES = {
    "bed": "fsr-bed/bed_a.txt",
    "speech": "fsr-bed/bed_normal.txt",
    "chest": "chest-acc/Vp01.csv.gz",
}


@cache
def load(path):
    fsr = path.parent.name == "fsr-bed"
    options = Options(format="fsr", rate_hz=172.14) if fsr else Options(format="accelerometer")
    signal = read_signal(path, options)[0]
    return signal.values, signal.rate_hz


def with_ecg(shared, name):
    path = shared / "data/signals" / FILES[name]
    expected = pd.read_csv(path.with_name("expected.csv")).query("file == @path.name")
    return *load(path), expected["start_s"].to_numpy(), expected["hr"].to_numpy()


def paced(shared, period):
    values, rate_hz = load(
        shared / f"data/signals/paced/pos1_accelerometer_data_{period}sbreathing.txt"
    )
    return values, rate_hz, np.arange(len(values) / rate_hz - 20)


def assert_close(estimate, truth, *, mae, coverage):
    assert np.isfinite(estimate).mean() >= coverage
    assert np.nanmean(np.abs(estimate - truth)) <= mae


@pytest.mark.parametrize("name", ["bed", "chest"])
@pytest.mark.parametrize("cut_s", [0, 3, 10])
def test_heart_rate_wherever_the_recording_begins(shared, name, cut_s):
    values, rate_hz, starts, truth = with_ecg(shared, name)
    rates = estimate_rates(values[round(cut_s * rate_hz) :], rate_hz, starts - cut_s)
    assert_close(rates.hr, truth, mae=1.0, coverage=0.7)


@pytest.mark.parametrize(
    ("name", "up", "down"), [("bed", 4, 11), ("bed", 7, 12), ("chest", 10, 41), ("chest", 1, 5)]
)
def test_heart_rate_at_other_sampling_rates(shared, name, up, down):
    values, rate_hz, starts, truth = with_ecg(shared, name)
    values = resample_poly(values - values.mean(axis=0), up, down, window=("kaiser", 10))
    assert_close(
        estimate_rates(values, rate_hz * up / down, starts).hr, truth, mae=1.0, coverage=0.7
    )


@pytest.mark.parametrize("name", ["bed", "chest"])
@pytest.mark.parametrize("bpm", [46, 138])
def test_no_octave_error_when_played_slower_or_faster(shared, name, bpm):
    values, rate_hz, starts, truth = with_ecg(shared, name)
    speed = bpm / truth.mean()
    hr = estimate_rates(values, rate_hz * speed, starts / speed, window_s=20 / speed).hr
    assert not (np.abs(hr / (truth * speed) - 1) > 0.1).any()
    assert name == "bed" or np.isfinite(hr).mean() > 0.7  # the bed's beat is too faint slowed down


def test_speech_is_withheld_or_right_and_not_called_an_empty_bed(shared):
    values, rate_hz, starts, truth = with_ecg(shared, "speech")
    rates = estimate_rates(values, rate_hz, starts)
    assert not (np.abs(rates.hr - truth) > 5).any()
    assert "nobody" not in rates.hr_reason


@pytest.mark.parametrize("period", [10, 8, 6, 4])
def test_paced_breathing(shared, period):
    assert_close(estimate_rates(*paced(shared, period)).rr, 60 / period, mae=0.7, coverage=0.9)


def test_breathing_paced_at_30_is_what_the_raw_signal_shows(shared):
    """The subject ran ahead of the instruction, so the truth is counted on the raw y axis."""
    values, rate_hz, starts = paced(shared, 2)
    rises = np.flatnonzero(np.diff((values[:, 1] > values[:, 1].mean()).astype(int)) == 1) / rate_hz
    rises = rises[(np.diff(rises, prepend=0) > 1.5) & (rises > 4) & (rises < 27)]
    counted = 60 / np.diff(rises).mean()
    assert 30.5 < counted < 31.5
    assert_close(estimate_rates(values, rate_hz, starts).rr, counted, mae=0.3, coverage=0.9)


@pytest.mark.parametrize("period", [6, 4])
def test_published_doubles_real_breathing(shared, period):
    rr = estimate_rates(*paced(shared, period), method="published").rr
    assert rr.mean() / (60 / period) == pytest.approx(2, abs=0.1)


def test_the_slat_has_a_heart_rate_between_its_handling(shared):
    """The autocorrelation of its envelope gives 87-89 bpm."""
    values, rate_hz = load(shared / "data/signals/bed-slat/1_Stave_supine_static.csv.gz")
    assert_close(estimate_rates(values, rate_hz, [20, 40, 60]).hr, 88, mae=2, coverage=1)


def test_the_broken_circuit_gets_no_rate(shared):
    values = pd.read_csv(shared / "data/signals/more-beats/bed_cr_filt.csv.gz")["fsr"]
    rates = estimate_rates(values, 172.13, np.arange(30) * 20)
    assert np.isnan([rates.hr, rates.rr]).all()


def test_a_faint_bed_signal(shared):
    values, rate_hz, starts, truth = with_ecg(shared, "bed")
    noisy = values + np.random.default_rng(0).normal(0, 1.08, values.shape)
    assert_close(estimate_rates(noisy, rate_hz, starts).hr, truth, mae=1.5, coverage=0.7)
