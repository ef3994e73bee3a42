"""Heart rate and RMSSD of windows from intervals between beats, of which some may be missing."""

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, ratio
from .reference import WindowRates
from .reference_events import Events, overlaps, running_median

SHORTEST_S, LONGEST_S = 0.24, 2.4  # 250 and 25 beats a minute
# An artefact lies further from the median of the 11 intervals around it than SPREADS times what is
# usual among 61, within these shares of that median. Breathing alone can move a slow heart by 40 %.
SPREADS, ARTEFACT = 5.0, (0.2, 0.5)
MISSED, EXTRA = 1.6, 0.55  # times the median
LEAST_COVERED = 0.5  # of a window


@dataclass(frozen=True, eq=False)
class Intervals:
    """Each interval's length and the time of the beat that ends it, in seconds and in order."""

    times: FloatArray
    lengths: FloatArray
    follows: BoolArray  # it begins with the beat that ends the one before it

    @classmethod
    def between(cls, beats: Events | FloatArray) -> "Intervals":
        """Of an ECG, only those between clear beats and outside its gaps."""
        times = beats.times if isinstance(beats, Events) else beats
        every = cls(times[1:], np.diff(times), np.arange(len(times[1:])) > 0)
        if not isinstance(beats, Events):
            return every
        faulty = overlaps(np.concatenate([beats.gaps, beats.flats]), times[:-1], times[1:])
        return every.where(beats.clear[1:] & beats.clear[:-1] & ~faulty)

    def where(self, kept: BoolArray) -> "Intervals":
        follows = self.follows & np.append(False, kept)[:-1]
        return Intervals(self.times[kept], self.lengths[kept], follows[kept])

    def possible(self) -> "Intervals":
        return self.where((self.lengths >= SHORTEST_S) & (self.lengths <= LONGEST_S))

    def relative(self) -> FloatArray:
        return self.lengths / running_median(self.lengths)

    def sums(self, terms: FloatArray, starts: FloatArray, ends: FloatArray) -> FloatArray:
        running = np.append(0, np.cumsum(terms, dtype=float))
        first, stop = np.searchsorted(self.times, [starts, ends])
        return np.asarray(running[stop] - running[first])


def interval_rates(
    intervals: Intervals, starts: FloatArray, window_s: float, *, strict: bool = False
) -> WindowRates:
    """60 over the mean of the intervals that end in each window, if they cover half of it.

    A device's missed and extra beats are its errors. With `strict`, as for a reference, a window
    that holds one has no rate.
    """
    own, ends = intervals.possible(), starts + window_s
    covered = own.sums(own.lengths, starts, ends)
    rate = 60 * ratio(own.sums(np.ones(len(own.times)), starts, ends), covered)
    reason = np.full(len(starts), None, dtype=object)
    if strict:
        relative = own.relative()
        faulty = ((relative > MISSED) | (relative < EXTRA)).astype(float)
        reason[own.sums(faulty, starts, ends) > 0] = "missed or extra beats"
    reason[covered < LEAST_COVERED * window_s] = "too few beats"
    return WindowRates(np.where(reason.astype(bool), np.nan, rate), reason)


def rmssd(intervals: Intervals, starts: FloatArray, lengths_s: FloatArray) -> WindowRates:
    """The root mean square, in ms, of the differences of intervals that follow each other.

    Artefacts are left out, and what remains must cover half of the window.
    """
    own, ends = intervals.possible(), starts + lengths_s
    apart = np.abs(own.relative() - 1)
    own = own.where(apart <= np.clip(SPREADS * running_median(apart, 61), *ARTEFACT))
    squares = np.where(own.follows, np.diff(own.lengths, prepend=0) ** 2, 0)
    mean = ratio(own.sums(squares, starts, ends), own.sums(own.follows.astype(float), starts, ends))
    reason = np.full(len(starts), None, dtype=object)
    reason[mean <= 1e-12] = "intervals do not vary"
    covered = own.sums(own.lengths * own.follows, starts, ends)
    reason[covered < LEAST_COVERED * lengths_s] = "too few successive beats"
    return WindowRates(np.where(reason.astype(bool), np.nan, 1000 * np.sqrt(np.abs(mean))), reason)
