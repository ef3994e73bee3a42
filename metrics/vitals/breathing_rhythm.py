"""The rhythms that blocks of a slow signal may hold, and the log odds that each is the breath."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal, special

from ..arrays import BoolArray, FloatArray
from .breathing_humps import HUMPS, MOST_ODDS, RANGE_HZ, hump_odds
from .conditioning import band_passed

BACKGROUND_HZ = (0.04, 1.5)
PEAK_WIDTH = 0.15  # on either side, as a share of its frequency
# A peak's surprise is minus the logarithm of the chance that the background gives it.
NOTABLE = 5.8  # the surprise of a peak that may lead for being the strongest
EVEN = 6.0  # that of a block that speaks neither for a rhythm nor against
MOST_MERIT = 14.0
_RHYTHMS_HZ = np.geomspace(RANGE_HZ[0], 1.04, 51)  # beyond the range, since humps come faster
_TINY = 1e-300


class Rhythms(NamedTuple):
    """Blocks by candidates. A frequency of NaN is no candidate."""

    hz: FloatArray
    merits: FloatArray
    strongest_hz: FloatArray  # of each block, in the range or above it


def rhythms(change: FloatArray, rate_hz: float) -> Rhythms:
    """The candidates of each row of differences.

    They are the strongest notable peak in the range with its half and its third, the half and
    third of a stronger peak above the range, and the most surprising other peak.
    """
    level = _levelled(change, rate_hz)
    strength, surprise = _peaks(level, rate_hz)
    strength *= surprise > NOTABLE
    inside = 1.01 * RANGE_HZ[1] >= _RHYTHMS_HZ
    skirt = (0.8 * RANGE_HZ[1] < _RHYTHMS_HZ) & (strength < ndimage.maximum_filter1d(strength, 9))
    usable = inside & ~skirt
    # The strongest peak, not the most surprising: that is often a harmonic.
    worth = np.where(np.max(strength * usable, axis=1, keepdims=True) > 0, strength, surprise)
    lead_hz = _RHYTHMS_HZ[(worth * usable).argmax(axis=1), None]
    strongest_hz = np.maximum(_RHYTHMS_HZ[strength.argmax(axis=1), None], lead_hz)

    def odds_of(rows: BoolArray, peak_hz: FloatArray) -> FloatArray:
        place = np.searchsorted(_RHYTHMS_HZ, peak_hz[rows] / HUMPS / 1.025)
        beneath = np.take_along_axis(surprise[rows], place, axis=1)
        odds = np.full((len(rows), len(HUMPS)), -np.inf)
        if rows.any():
            odds[rows] = hump_odds(level[rows], peak_hz[rows], beneath, rate_hz)
        return odds

    present = np.minimum(np.max(surprise * usable, axis=1, keepdims=True) - EVEN, MOST_MERIT)
    odds = np.pad(odds_of(lead_hz[:, 0] >= 2 * RANGE_HZ[0], lead_hz), ((0, 0), (1, 0)))
    merits = present + odds - odds.max(axis=1, keepdims=True)
    fast = odds_of(strongest_hz[:, 0] > lead_hz[:, 0], strongest_hz) + np.maximum(present, 0)
    fast = np.minimum(fast, surprise.max(axis=1, keepdims=True) - EVEN + MOST_ODDS)
    apart = surprise * (usable & (np.abs(np.log(_RHYTHMS_HZ / lead_hz)) > 0.3))
    other = np.minimum(apart.max(axis=1) - EVEN, merits[:, 0] - 3)
    hz = np.column_stack(
        [lead_hz / (1, *HUMPS), strongest_hz / HUMPS, _RHYTHMS_HZ[apart.argmax(1)]]
    )
    hz[(hz < RANGE_HZ[0]) | ~np.any(change, axis=1, keepdims=True)] = np.nan
    return Rhythms(hz, np.column_stack([merits, fast, other]), strongest_hz)


def _peaks(change: FloatArray, rate_hz: float) -> tuple[FloatArray, FloatArray]:
    """The power at each rhythm, and minus the logarithm of its chance under the background.

    Noise and drift never rise with frequency, so the background of a peak is a power law fitted
    to the whole spectrum, raised to the level just below the peak.
    """
    frequency, power = _spectrum(change, rate_hz)
    slope, level = np.polyfit(np.log(frequency), np.log(power).T, 1, w=frequency**-0.25)
    excess = np.exp(
        np.log(power) - np.outer(slope, np.log(frequency)) - level[:, None] - np.euler_gamma
    )
    place, bin_hz = frequency[:, None] / _RHYTHMS_HZ, frequency[1] - frequency[0]
    near = np.abs(place - 1) <= np.maximum(PEAK_WIDTH, 1.01 * bin_hz / _RHYTHMS_HZ)
    below = (place > 0.4) & (place < 0.75) & ~near
    floor = np.maximum(excess @ below / np.maximum(below.sum(axis=0), 1), 1)
    chance = special.gammaincc(near.sum(axis=0), excess @ near / floor)
    return power @ near, -np.log(chance + _TINY)


def _levelled(change: FloatArray, rate_hz: float) -> FloatArray:
    """Loud stretches turned down, so that one sigh does not outweigh a minute of breaths."""
    slow = band_passed(change, BACKGROUND_HZ[0], RANGE_HZ[1], rate_hz)
    power = ndimage.gaussian_filter1d(slow**2, 2 * rate_hz)
    return change / np.sqrt(np.maximum(power, np.median(power, axis=1, keepdims=True)) + _TINY)


def _spectrum(change: FloatArray, rate_hz: float) -> tuple[FloatArray, FloatArray]:
    """Of the signal itself. Going through its differences keeps drift from leaking upwards."""
    frequency = fft.rfftfreq(change.shape[1], 1 / rate_hz)
    used = (frequency >= BACKGROUND_HZ[0]) & (frequency <= BACKGROUND_HZ[1])
    centred = change - change.mean(axis=1, keepdims=True)
    power = np.abs(fft.rfft(centred * signal.windows.tukey(change.shape[1], 0.2))[:, used]) ** 2
    return frequency[used], power / np.sin(np.pi * frequency[used] / rate_hz) ** 2 + 1e-30
