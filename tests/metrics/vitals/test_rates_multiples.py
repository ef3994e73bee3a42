"""Signals that invite a multiple or a fraction of the rate, and true rates that look like one."""

import numpy as np
import pytest

from somnobench.fixtures.bed_signal_traits import RATE_HZ, Traits, simulate_sleeper
from somnobench.metrics.vitals.path import Costs, best_path
from somnobench.metrics.vitals.rates import estimate_rates

STARTS = np.arange(0.0, 161, 20)
COSTS = Costs(drift=0.06, jump=8, entry=8, easy_entry=5, alike=0.06)


def sleeper(seconds=180, **traits):
    return simulate_sleeper(np.random.default_rng(0), Traits(**traits), seconds)


def assert_right(found, truth, *, within, coverage=0.75):
    assert np.isfinite(found).mean() >= coverage
    assert np.nanmax(np.abs(found - truth)) < within


@pytest.mark.parametrize(
    "traits",
    [
        {"humps": 2},
        {"humps": 3, "rr": 11},
        {"humps": 3, "rr": 16, "hr": 80},
        {"humps": 2, "rr": 12, "rr_scatter": 0.2},
        {"hr": 52, "ringing_hz": 5.3, "ringing_s": 0.13, "echo": 0.7, "hr_scatter": 0.06},
        {"hr": 45, "second_wave": 0.8},
        {"hr": 85, "wobble": 3, "second_wave": 0.1, "ringing_hz": 8.5, "channels": 3},
        {"snoring": 2},
        {"noise": 1.8},
        {"hr": 150, "rr": 30, "hr_scatter": 0.005},
    ],
    ids=str,
)
def test_the_true_rates_are_reported(traits):
    bed = sleeper(**traits)
    rates = estimate_rates(bed.values, RATE_HZ, STARTS)
    assert_right(rates.hr, bed.body.hr(STARTS), within=3)
    assert_right(rates.rr, bed.body.rr(STARTS), within=2)


@pytest.mark.parametrize(("hr", "rr", "step"), [(60, 14, 2), (120, 30, 0.5), (70, 12, 1.4)])
def test_a_real_step_is_followed(hr, rr, step):
    bed = sleeper(300, hr=hr, rr=rr, step=(step, step), hr_scatter=0.01)
    for starts in np.arange(0.0, 111, 20), np.arange(170.0, 281, 20):
        rates = estimate_rates(bed.values, RATE_HZ, starts)
        assert_right(rates.hr, bed.body.hr(starts), within=3)
        assert_right(rates.rr, bed.body.rr(starts), within=2)


def test_beats_that_alternate_a_little_are_not_halved():
    since = np.arange(18_000) / RATE_HZ % 0.5
    size = np.where(np.arange(18_000) // 50 % 2, 0.9, 1)
    values = size * np.exp(-since / 0.08) * np.sin(2 * np.pi * 7 * since)
    values += np.random.default_rng(0).normal(0, 0.05, len(values))
    assert not (np.abs(estimate_rates(values, RATE_HZ, STARTS).hr - 60) < 5).any()


@pytest.mark.parametrize(("rr", "moving"), [(22, 0.5), (29, 0.45), (19, 0.75)])
def test_the_jolts_of_sharp_breaths_are_no_heart(rr, moving):
    """The chest moves for a share of each breath, and then rests."""
    rng = np.random.default_rng(0)
    onsets = np.cumsum(rng.normal(60 / rr, 3.6 / rr, 100)) - 5
    share = np.interp(np.arange(18_000) / RATE_HZ, onsets, np.arange(100)) % 1
    values = 1 - np.cos(2 * np.pi * np.minimum(share / moving, 1)) + rng.normal(0, 2e-4, 18_000)
    rates = estimate_rates(values, RATE_HZ, STARTS)
    assert set(rates.hr_reason) == {"unclear"}
    assert_right(rates.rr, rr, within=2)


@pytest.mark.parametrize("rr", [15, 20, 30])
def test_a_steady_heart_at_a_multiple_of_steady_breathing_is_reported(rr):
    time = np.arange(18_000) / RATE_HZ
    values = np.exp(-(time % 1) / 0.08) * np.sin(2 * np.pi * 7 * (time % 1))
    values += 5 * np.sin(2 * np.pi * rr / 60 * time)
    values += np.random.default_rng(0).normal(0, 0.05, len(time))
    rates = estimate_rates(values, RATE_HZ, STARTS)
    assert_right(rates.hr, 60, within=1, coverage=1)
    assert_right(rates.rr, rr, within=1)


def test_movement_costs_only_its_seconds():
    bed, rng = sleeper(), np.random.default_rng(0)
    values = bed.values.copy()
    values[6500:8000] += rng.normal(0, 50, (1500, 1))
    values[13_000:13_030] += rng.normal(0, 50, (30, 1))
    starts = np.array([44.0, 62, 82, 120])
    rates = estimate_rates(values, RATE_HZ, starts)
    assert list(rates.hr_reason) == [None, "movement", None, None]
    assert_right(rates.hr, bed.body.hr(starts), within=2)
    assert np.isnan(rates.hr_confidence[1])
    assert 0.7 < rates.hr_confidence[3] < rates.hr_confidence[2] <= 1


def test_a_sleeper_who_fades_without_moving_is_still_there():
    rng = np.random.default_rng(0)
    values = sleeper(300, noise=2.5).values
    values[15_000:] = values[14_999] + rng.normal(0, 2.7, (15_000, 1))
    assert set(estimate_rates(values, RATE_HZ, [220, 240, 260]).hr_reason) == {"unclear"}


def path(merits):
    rates = np.tile([52.0, 156.0], (len(merits), 1))
    return best_path(rates, np.array(merits, float), np.zeros(len(merits), bool), COSTS)


def test_the_path_outvotes_a_brief_multiple_and_follows_a_lasting_one():
    chosen, confidence = path([[3, 0]] * 10 + [[1, 3]] * 2 + [[3, 0]] * 10 + [[0, 3]] * 10)
    assert chosen.tolist() == [0] * 22 + [1] * 10
    assert confidence.min() > 0.9


def test_a_tie_has_a_confidence_of_a_half_and_a_flicker_is_no_rhythm():
    np.testing.assert_allclose(path([[3, 3]] * 20)[1], 0.5)
    assert set(path([[-1, -1]] * 10 + [[4, 0]] * 2 + [[-1, -1]] * 10)[0]) == {-1}
