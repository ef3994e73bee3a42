"""Finds supposed beats that breathing makes: the jolts of a sharp breath, or the ends of a snore.

They come at the same points of every breath, however long it is. A heart may also beat a whole
number of times a breath, but if that is by chance it keeps step as well with earlier or later ones.
"""

import numpy as np

from ..arrays import BoolArray, FloatArray
from .cycles import Cycles, Wave

BEATS_A_BREATH = np.arange(2, 6)
AROUND_S, SHIFT_S = 60.0, 20.0
FEWEST_BEATS = 20
LOCKED, LEAD = 0.7, 0.2  # the least locking, and its least lead over that to shifted breaths


def without_breaths(
    beats: tuple[Cycles, Wave], breaths: tuple[Cycles, Wave]
) -> tuple[Cycles, Wave]:
    """The beats and their wave, less the beats that follow the breaths."""
    cycles, wave = beats
    kept = cycles.where(~_made_by_breathing(cycles.begin, breaths[0], breaths[1].events_s))
    return kept, Wave(wave.time_s, wave.values, kept.events())


def _made_by_breathing(beats_s: FloatArray, breaths: Cycles, peaks_s: FloatArray) -> BoolArray:
    """For each beat, whether those around it follow the breaths, which peak at `peaks_s`."""
    if len(peaks_s) < 2:
        return np.zeros(len(beats_s), dtype=bool)
    own, earlier, later = (
        _locking(beats_s + shift, breaths, peaks_s) for shift in (0, -SHIFT_S, SHIFT_S)
    )
    return np.asarray(np.any((own > LOCKED) & (own - np.fmax(earlier, later) > LEAD), axis=0))


def _locking(times: FloatArray, breaths: Cycles, peaks_s: FloatArray) -> FloatArray:
    """Ratios by times: from 0 to 1, how alike the phases of the times around are; or NaN."""
    phase = np.interp(times, peaks_s, np.arange(len(peaks_s)), np.nan, np.nan)
    known = np.isfinite(phase) & (breaths.cover(times, 0.1) > 0)
    turns = np.exp(2j * np.pi * BEATS_A_BREATH[:, None] * np.nan_to_num(phase)) * known
    running = np.pad(np.cumsum(np.vstack([known, turns]), axis=1), ((0, 0), (1, 0)))
    first, stop = np.searchsorted(times, [times - AROUND_S, times + AROUND_S])
    sums = np.abs(running[:, stop] - running[:, first])
    return np.asarray(sums[1:] / np.where(sums[0] >= FEWEST_BEATS, sums[0], np.nan))
