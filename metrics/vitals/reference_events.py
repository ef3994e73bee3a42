"""What finding heartbeats and finding breaths have in common."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import BoolArray, FloatArray

NEIGHBOURS = 11
LONG = 1.5  # times the usual interval: there is room for another event


def _no_spans() -> FloatArray:
    return np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class Events:
    """Beats or breaths. Times are seconds from the signal's first sample; spans are [from, to)."""

    times: FloatArray
    clear: BoolArray  # the event stands out from noise
    duration_s: float
    gaps: FloatArray = field(default_factory=_no_spans)
    flats: FloatArray = field(default_factory=_no_spans)

    @classmethod
    def none(cls, duration_s: float) -> "Events":
        return cls(np.empty(0), np.empty(0, dtype=bool), duration_s)

    def outside_faults(self) -> "Events":
        faults = np.concatenate([self.gaps, self.flats])
        kept = ~overlaps(faults, self.times, self.times)
        return Events(self.times[kept], self.clear[kept], self.duration_s, self.gaps, self.flats)


@dataclass(frozen=True)
class Sensor:
    """What a kind of reference signal must be like, and how its events are found."""

    name: str
    detect: Callable[
        [FloatArray, float], tuple[FloatArray, BoolArray]
    ]  # times, and which are clear
    least_hz: float
    working_hz: float
    shortest_s: float
    gap_s: float
    flat_s: float

    def events(self, values: ArrayLike, rate_hz: float) -> Events:
        if not rate_hz >= self.least_hz:
            raise ValueError(f"{self.name} needs {self.least_hz:g} Hz or more, not {rate_hz:g} Hz.")
        recorded = one_channel(values)
        duration = len(recorded) / rate_hz
        if duration < self.shortest_s:
            return Events.none(duration)
        signal, hz, first = thinned(bridged(recorded), rate_hz, self.working_hz)
        times, clear = self.detect(signal, hz)
        return Events(
            first + times,
            clear,
            duration,
            gaps=spans(~np.isfinite(recorded), rate_hz, self.gap_s),
            flats=spans(recorded[1:] == recorded[:-1], rate_hz, self.flat_s),
        ).outside_faults()


def one_channel(values: ArrayLike) -> FloatArray:
    signal = np.asarray(values, dtype=float)
    if signal.ndim == 2 and signal.shape[1] == 1:
        return signal[:, 0]
    if signal.ndim != 1:
        raise ValueError(f"Expected one channel, not an array of shape {signal.shape}.")
    return signal


def spans(marked: BoolArray, rate_hz: float, least_s: float) -> FloatArray:
    """The runs of marked samples that last `least_s` or longer."""
    runs = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2) / rate_hz
    return runs[runs[:, 1] - runs[:, 0] >= least_s]


def overlaps(faults: FloatArray, starts: FloatArray, ends: FloatArray) -> BoolArray:
    begun = np.searchsorted(np.sort(faults[:, 0]), ends)
    return begun > np.searchsorted(np.sort(faults[:, 1]), starts, side="right")


def bridged(signal: FloatArray) -> FloatArray:
    """Gaps replaced by straight lines, so that a filter can pass over them."""
    known = np.isfinite(signal)
    if known.all() or not known.any():
        return signal if known.all() else np.zeros_like(signal)
    rims = np.flatnonzero(known & ~(np.roll(known, 1) & np.roll(known, -1)))
    filled = signal.copy()
    filled[~known] = np.interp(np.flatnonzero(~known), rims, signal[rims])
    return filled


def thinned(signal: FloatArray, rate_hz: float, least_hz: float) -> tuple[FloatArray, float, float]:
    """The signal at under twice `least_hz`, by block means; its rate; its first sample's time."""
    step = max(int(rate_hz / least_hz), 1)
    if step == 1:
        return signal, rate_hz, 0.0
    blocks = signal[: len(signal) // step * step].reshape(-1, step)
    return blocks @ np.full(step, 1 / step), rate_hz / step, (step - 1) / 2 / rate_hz


def band(signal: FloatArray, rate_hz: float, low: float, high: float, order: int = 2) -> FloatArray:
    """Butterworth band-pass, forwards and backwards so that nothing is delayed."""
    from scipy.signal import butter, sosfiltfilt

    sections = butter(order, [low, min(high, 0.45 * rate_hz)], "bandpass", fs=rate_hz, output="sos")
    mirrored = min(int(2 * rate_hz / low), len(signal) - 1)
    return sosfiltfilt(sections, signal - signal[0], padtype="even", padlen=mirrored)


def running_median(values: FloatArray, size: int = NEIGHBOURS) -> FloatArray:
    if not len(values):
        return values
    padded = np.pad(values, size // 2, mode="reflect")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, size), axis=1)


def usual_intervals(times: FloatArray) -> FloatArray:
    """What each interval would be in the rhythm around it.

    Intervals are averaged in pairs first, so that an early beat and its pause cancel.
    """
    intervals = np.diff(times)
    if len(intervals) < 3:
        return intervals
    pairs = running_median((intervals[1:] + intervals[:-1]) / 2)
    return np.append(pairs, pairs[-1])


def searched_back(times: FloatArray, strength: FloatArray, sure: BoolArray) -> BoolArray:
    """The sure candidates, and of the weak ones those that fill a hole in the rhythm."""
    kept = sure.copy()
    if sure.sum() < 4:
        return kept
    usual = np.interp(times, times[sure][:-1], usual_intervals(times[sure]))
    index = np.flatnonzero(sure)
    holes = list(pairwise(index))
    while holes:
        left, right = holes.pop()
        if right - left < 2 or times[right] - times[left] < LONG * usual[left]:
            continue
        inside = np.arange(left + 1, right)
        room = np.minimum(times[inside] - times[left], times[right] - times[inside])
        inside = inside[room > 0.6 * usual[left]]
        if len(inside):
            found = inside[strength[inside].argmax()]
            kept[found] = True
            holes += [(left, found), (found, right)]
    return kept
