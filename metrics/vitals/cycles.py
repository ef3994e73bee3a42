"""Beats or breaths as intervals in time, and the rate that they give in a window."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, ratio

AROUND_S = 10.0
WHOLE = 0.95  # of a window


@dataclass(frozen=True, eq=False)
class Cycles:
    """Intervals from one beat or breath to the next, in seconds. Stretches may be left out."""

    begin: FloatArray
    end: FloatArray
    confidence: FloatArray | float = np.nan  # that each belongs to the true rhythm

    @classmethod
    def between(cls, times: FloatArray) -> "Cycles":
        return cls(times[:-1], times[1:])

    @classmethod
    def joined(cls, parts: Sequence["Cycles"]) -> "Cycles":
        begin = np.concatenate([np.empty(0), *(part.begin for part in parts)])
        end = np.concatenate([np.empty(0), *(part.end for part in parts)])
        sure = [np.empty(0), *(np.full(len(part.end), part.confidence) for part in parts)]
        order = np.argsort(begin, kind="stable")
        return cls(begin[order], np.maximum.accumulate(end[order]), np.concatenate(sure)[order])

    def where(self, kept: BoolArray) -> "Cycles":
        return Cycles(self.begin[kept], self.end[kept], np.full(len(kept), self.confidence)[kept])

    def events(self) -> FloatArray:
        """When the intervals begin, and when each unbroken run of them ends."""
        half = (self.end - self.begin) / 2
        last = np.append(self.begin[1:], np.inf)[: len(half)] > self.end + half
        return np.sort(np.concatenate([self.begin, self.end[last]]))

    def rate(self, starts: FloatArray, window_s: float) -> FloatArray:
        """60 over the mean of the intervals that lie wholly in each window."""
        first = np.searchsorted(self.begin, starts)
        stop = np.maximum(np.searchsorted(self.end, starts + window_s), first)
        total = np.concatenate([[0], np.cumsum(self.end - self.begin)])
        return ratio(60 * (stop - first), total[stop] - total[first])

    def supports(
        self, starts: FloatArray, window_s: float, cover: float, change: float
    ) -> BoolArray:
        """Whether intervals fill `cover` of each window, and the rest is likely to be like them.

        It is not if the rate differs by the share `change` once the seconds around are counted.
        """
        covered, rate = self.cover(starts, window_s), self.rate(starts, window_s)
        wider = self.rate(starts - AROUND_S, window_s + 2 * AROUND_S)
        steady = np.abs(wider - rate) <= change * rate
        return np.isfinite(rate) & (covered >= cover) & (steady | (covered >= WHOLE))

    def cover(
        self, starts: FloatArray, window_s: float, weights: FloatArray | float = 1.0
    ) -> FloatArray:
        """Share of each window that lies in an interval. Each counts by its weight."""
        if not len(self.begin):
            return np.zeros(len(starts))
        begin = np.maximum(self.begin, np.concatenate([self.begin[:1], self.end[:-1]]))
        counted = (self.end - begin) * weights
        total = np.cumsum(counted)
        time = np.column_stack([begin, self.end]).ravel()
        covered = np.column_stack([total - counted, total]).ravel()
        before, after = np.interp([starts, starts + window_s], time, covered)
        return (after - before) / window_s


@dataclass(frozen=True, eq=False)
class Wave:
    """A processed waveform and the times of the beats or breaths that were found on it."""

    time_s: FloatArray
    values: FloatArray
    events_s: FloatArray

    @classmethod
    def empty(cls) -> "Wave":
        return cls(np.empty(0), np.empty(0), np.empty(0))
