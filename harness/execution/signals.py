"""A file as something that gives rates for any windows: a rig's signal, or a reference's events."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...adapters.errors import InputError, listed, quoted, suggestion
from ...adapters.options import Options
from ...adapters.recording import Start
from ...adapters.rigs.beats import read_beats
from ...adapters.rigs.rates import read_rates
from ...adapters.rigs.reading import read_signal
from ...adapters.rigs.signal import Signal
from ...adapters.source import Note
from ...adapters.values.labels import name_key
from ...metrics.arrays import FloatArray, IntArray
from ...metrics.vitals import belt, ecg
from ...metrics.vitals.intervals import Intervals, interval_rates, rmssd
from ...metrics.vitals.rates import METHODS, estimate_rates
from ...metrics.vitals.reference import WindowRates, breathing_rates, heart_rates, reported_rates
from ...metrics.vitals.reference_events import Events
from ..study.study_file import RATES

SIGNALS = {"hr": "heart rate", "rr": "breathing rate", "rmssd": "RMSSD", "spo2": "SpO2"}
RIG_SIGNALS = ("hr", "rr")
WINDOW_S = 20.0
RMSSD = "rmssd"  # the one signal with longer windows
RMSSD_WINDOW_S, RMSSD_LEAST_S = 300.0, 60.0

_OTHER_BELT = {"thorax": "abdomen", "abdomen": "thorax"}
SLACK_S = 0.05  # by which a window may reach beyond a recording


class Windows(NamedTuple):
    segment: IntArray
    starts: FloatArray
    lengths: FloatArray

    @classmethod
    def of(cls, signal: str, segment: IntArray, starts: FloatArray) -> "Windows":
        """From the short windows. Those of RMSSD join them, and a segment's last may be shorter."""
        if signal != RMSSD:
            return cls(segment, starts, np.full(len(starts), WINDOW_S))
        place = np.arange(len(starts)) - np.searchsorted(segment, segment)
        firsts = np.flatnonzero(place % round(RMSSD_WINDOW_S / WINDOW_S) == 0)
        lengths = WINDOW_S * np.diff(firsts, append=len(starts))
        kept = lengths >= RMSSD_LEAST_S
        return cls(segment[firsts[kept]], starts[firsts[kept]], lengths[kept])

    def in_step(self, onset: float, length: float) -> "Windows":
        """Cut anew as rows of this length lie, in each segment that holds one."""
        parts = []
        for number in np.unique(self.segment):
            own = Windows(*(column[self.segment == number] for column in self))
            begin, end = own.starts[0] - WINDOW_S, own.starts[-1] + own.lengths[-1] + WINDOW_S
            steps = np.arange(np.ceil((begin - onset) / length), (end - onset) // length)
            starts = np.round(onset + length * steps, 3)
            cut = Windows(np.full(len(starts), number), starts, np.full(len(starts), length))
            parts.append(cut if len(starts) else own)
        return Windows(*map(np.concatenate, zip(*parts, strict=True))) if parts else self


class Rows(NamedTuple):
    """Rates as a device reports them."""

    onset: FloatArray
    duration: FloatArray
    values: FloatArray


Series = Events | FloatArray | Rows | Intervals


@dataclass(frozen=True, eq=False)
class Counted:
    """Beats, breaths or reported rates, by signal. Its times are seconds from `start`."""

    start: Start
    begin: float
    end: float
    series: dict[str, Series]
    is_reference: bool = False

    @property
    def signals(self) -> list[str]:
        return list(self.series)

    def rates(self, starts: FloatArray, pace: float = 1.0) -> dict[str, WindowRates]:
        """`starts` are on its own clock, which counts `pace` seconds in a true one."""
        lengths = np.full(len(starts), WINDOW_S)
        return {s: self.of(s, starts, lengths, pace) for s in self.series if s != RMSSD}

    def of(
        self, signal: str, starts: FloatArray, lengths: FloatArray, pace: float = 1.0
    ) -> WindowRates:
        """One signal, in windows as `Windows.of` makes them."""
        series = self.series[signal]
        if isinstance(series, Rows):
            found = WindowRates(np.empty(len(starts)), np.empty(len(starts), dtype=object))
            for length in np.unique(lengths):
                own = lengths == length
                found.rate[own], found.reason[own] = reported_rates(
                    *series, starts[own], length * pace
                )
            return found
        if not isinstance(series, Intervals):
            of_events = heart_rates if signal == "hr" else breathing_rates
            rate, reason = of_events(series, starts, WINDOW_S * pace)
        elif signal == RMSSD:
            rate, reason = rmssd(series, starts, lengths * pace)
            return WindowRates(rate / pace, reason)
        else:
            rate, reason = interval_rates(series, starts, WINDOW_S * pace, strict=self.is_reference)
        return WindowRates(rate * pace, reason)

    def events(self, signal: str) -> FloatArray:
        series = self.series.get(signal)
        if isinstance(series, Events):
            return series.times[series.clear]
        if isinstance(series, Intervals):
            return series.times
        return series if isinstance(series, np.ndarray) else np.empty(0)


@dataclass(frozen=True, eq=False)
class Rig:
    """A bed or body sensor's signal, and the method that finds rates in it."""

    signal: Signal
    method: str
    begin: float = 0.0

    @property
    def start(self) -> Start:
        return self.signal.start

    @property
    def end(self) -> float:
        return self.begin + self.signal.duration_s

    @property
    def signals(self) -> list[str]:
        return list(RIG_SIGNALS)

    def rates(self, starts: FloatArray, pace: float = 1.0) -> dict[str, WindowRates]:
        return measured(self, starts, pace)[0]

    def stretches(self) -> list["Rig"]:
        """Those between restarts of the logger, each of which has a clock of its own."""
        signal, rate_hz = self.signal, self.signal.rate_hz
        edges = [0, *(round(at * rate_hz) for at in signal.restarts_s), len(signal.values)]
        return [
            Rig(replace(signal, values=signal.values[a:b], restarts_s=()), self.method, a / rate_hz)
            for a, b in pairwise(edges)
            if b > a
        ]


def measured(
    source: Rig | Counted, starts: FloatArray, pace: float = 1.0
) -> tuple[dict[str, WindowRates], dict[str, FloatArray]]:
    """Rates by signal, and the confidence in each window, which only a rig's signal has."""
    if isinstance(source, Counted):
        return source.rates(starts, pace), {}
    values, true_hz = source.signal.values, source.signal.rate_hz * pace
    found = estimate_rates(values, true_hz, (starts - source.begin) / pace, method=source.method)
    return (
        {
            "hr": WindowRates(found.hr, found.hr_reason),
            "rr": WindowRates(found.rr, found.rr_reason),
        },
        {"hr": found.hr_confidence, "rr": found.rr_confidence},
    )


def window_starts(begin: float, end: float) -> FloatArray:
    return begin + WINDOW_S * np.arange(max(int((end - begin + SLACK_S) // WINDOW_S), 0))


def checked_method(method: str | None) -> str:
    if method is not None and method not in METHODS:
        raise InputError(f"unknown method {quoted(method)}.", suggestion(method, METHODS))
    return method or METHODS[0]


def read_source(
    path: Path, options: Options, name: str, title: str = ""
) -> tuple[Rig | Counted, list[Note]]:
    """`name` is how messages show the file. A `title` of thorax or abdomen picks that belt."""
    if options.format in (RATES, "spo2"):
        return _read_rates(path, options, name)
    if options.format == "beats":
        (start, intervals), notes = read_beats(path, options, name=name)
        begin = intervals.times[0] - intervals.lengths[0]
        end = intervals.times[-1] + np.median(intervals.lengths)  # until the next beat was due
        return Counted(start, float(begin), float(end), {"hr": intervals, RMSSD: intervals}), notes
    if options.format == "belt" and not options.channels:
        signal, notes = _read_belt(path, options, name, name_key(title))
    else:
        signal, _, notes = read_signal(path, options, name=name)
    if options.format in ("ecg", "belt"):
        return _counted(signal, options.format, name), notes
    return Rig(signal, checked_method(options.method)), notes


def as_reference(counted: Counted) -> Counted:
    """With RMSSD wherever it has beats."""
    series, beats = counted.series, counted.series.get("hr")
    if RMSSD not in series and isinstance(beats, Events | np.ndarray):
        series = series | {RMSSD: Intervals.between(beats)}
    return replace(counted, series=series, is_reference=True)


def _read_belt(path: Path, options: Options, name: str, title: str) -> tuple[Signal, list[Note]]:
    def read(wanted: str | None) -> tuple[Signal, list[Note]]:
        signal, _, notes = read_signal(path, options.changed(channels=wanted), name=name)
        chosen = Note("note", f"Read {listed(signal.channels)}. See `channels`.")
        return signal, [*notes, chosen] if wanted else notes

    def tried(wanted: str | None) -> tuple[Signal, list[Note]] | None:
        with suppress(InputError):
            return read(wanted)
        return None

    if title not in _OTHER_BELT:
        return tried(None) or tried("thorax") or read(None)
    # A file's only belt will do, unless it is labelled as the other one.
    return tried(title) or read(title if tried(_OTHER_BELT[title]) else None)


def _counted(signal: Signal, kind: str, name: str) -> Counted:
    least_hz = ecg.LEAST_RATE_HZ if kind == "ecg" else belt.LEAST_RATE_HZ
    if len(signal.channels) > 1:
        raise InputError(
            f"{listed(signal.channels)} are several channels, and format {kind} takes one.",
            "Name one in `channels`. In a study, give each its own [vitals.NAME].",
            name,
        )
    if signal.rate_hz < least_hz:
        raise InputError(
            f"is sampled at {signal.rate_hz:.4g} Hz, and format {kind} needs {least_hz:g} or more.",
            "Export it at its full rate, or check `rate_hz` and `time_unit`.",
            name,
        )
    key, find = ("hr", ecg.find_beats) if kind == "ecg" else ("rr", belt.find_breaths)
    return Counted(signal.start, 0.0, signal.duration_s, {key: find(signal.values, signal.rate_hz)})


def _read_rates(path: Path, options: Options, name: str) -> tuple[Counted, list[Note]]:
    rates, notes = read_rates(path, options, name=name)
    series: dict[str, Series] = {}
    edges = [rates.onset, rates.onset + rates.duration]
    for signal in SIGNALS:
        values, times = getattr(rates, signal), {"hr": rates.beats, "rr": rates.breaths}.get(signal)
        if times is not None:
            series[signal] = times
            # The recording reached up to an interval beyond its first and last event.
            usual = np.median(np.diff(times))
            edges.append(np.array([max(times[0] - usual, min(times[0], 0)), times[-1] + usual]))
        elif values is not None:
            series[signal] = Rows(rates.onset, rates.duration, values)
    times = np.concatenate(edges)
    return Counted(rates.start, float(times.min()), float(times.max()), series), notes
