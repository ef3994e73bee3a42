"""The heavy work, one task for each night and source. Only beats, breaths and rates come back."""

import datetime as dt
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....adapters.errors import InputError, listed
from ....adapters.source import Note
from ....metrics.arrays import FloatArray, IntArray
from ....metrics.vitals.reference import WindowRates
from ...execution.algorithm import run_algorithm
from ...execution.signals import (
    RMSSD,
    RMSSD_LEAST_S,
    RMSSD_WINDOW_S,
    SLACK_S,
    WINDOW_S,
    Counted,
    Rig,
    Rows,
    Windows,
    as_reference,
    measured,
    read_source,
    window_starts,
)
from ...execution.workers import Task
from ...study.file_patterns import Match
from ...study.nights_table import Moment
from ...study.study_file import DeviceSpec, VitalsSpec
from .axis import Axis
from .excerpt import Marks, excerpt
from .sync import Guide, Sync, Timed, clock_notes, timed

NO_RECORDING = "no recording"
REACH_S = 300.0  # a file that misses the reference by more is another night's


class ReferenceNight(NamedTuple):
    counted: Counted | None
    notes: list[Note]
    problem: str | None = None


def reference_task(match: Match, spec: VitalsSpec, title: str) -> Task[ReferenceNight]:
    return Task(_read_reference, (match, spec, title), (match.path,))


def _read_reference(match: Match, spec: VitalsSpec, title: str) -> ReferenceNight:
    try:
        counted, notes = read_source(match.path, spec, match.name, title)
    except InputError as error:
        return ReferenceNight(None, [], error.one_line())
    assert isinstance(counted, Counted)
    return ReferenceNight(as_reference(counted), notes)


@dataclass(frozen=True)
class Plan:
    """What a device is asked for on one night."""

    axis: Axis
    guide: Guide
    segments: tuple[tuple[float, float], ...]
    trim_s: float
    whole_night: bool  # the one segment is the whole reference
    shared: tuple[str, ...]  # the files that are offered to other nights too

    def windows(self) -> tuple[IntArray, FloatArray]:
        """Each window's segment, counted from 1, and start. All lie within the reference."""
        starts = []
        for start, end in self.segments:
            first = start + self.trim_s
            first += WINDOW_S * max(np.ceil((self.axis.begin - SLACK_S - first) / WINDOW_S), 0)
            starts.append(window_starts(first, min(end - self.trim_s, self.axis.end)))
        numbers = np.repeat(np.arange(len(starts)) + 1, list(map(len, starts)))
        return numbers, np.concatenate(starts)


@dataclass(frozen=True, eq=False)
class DeviceNight:
    segment: IntArray
    starts: FloatArray
    rates: dict[str, WindowRates]
    problem: str | None = None
    sync: Sync = field(default_factory=Sync)
    notes: list[tuple[str, Note]] = field(default_factory=list)  # each with its file
    excerpt: list[Marks] = field(default_factory=list)
    recorded: float = 0.0  # the share of the windows that its recording spans
    confidence: dict[str, FloatArray] = field(default_factory=dict)  # by signal, of a rig
    long: Windows | None = None  # those of RMSSD, where its own rows set them

    @classmethod
    def lost(cls, plan: Plan, problem: str) -> "DeviceNight":
        """Every window is withheld, and so counts against the device's coverage."""
        return cls(*plan.windows(), {}, problem)

    def windows(self, signal: str) -> Windows:
        own = self.long if signal == RMSSD else None
        return own or Windows.of(signal, self.segment, self.starts)

    def of(self, signal: str) -> WindowRates:
        return self.rates.get(signal) or _withheld(len(self.windows(signal).starts))


def _withheld(count: int) -> WindowRates:
    return WindowRates(np.full(count, np.nan), np.full(count, NO_RECORDING, dtype=object))


def device_task(
    matches: list[Match], spec: DeviceSpec, stated: Moment | None, plan: Plan, folder: Path
) -> Task[DeviceNight]:
    """`stated` is the night's value of the `start` option."""
    # An algorithm can change while its input does not, so it is run every time.
    return Task(
        _measure,
        (_Files(matches, spec, stated, folder), plan),
        tuple(match.path for match in matches),
        keep=lambda _: not spec.is_algorithm,
        slow=spec.is_algorithm,
    )


class _Files(NamedTuple):
    matches: list[Match]
    spec: DeviceSpec
    stated: Moment | None
    folder: Path


def _measure(files: _Files, plan: Plan) -> DeviceNight:
    notes: list[tuple[str, Note]] = []
    try:
        parts = _parts(files, plan, notes)
        segment, starts = plan.windows()
        recorded = _recorded(plan, starts, parts)
    except InputError as error:
        return DeviceNight.lost(plan, error.one_line())
    rates: dict[str, WindowRates] = {}
    sure: dict[str, FloatArray] = {}
    marks: list[Marks] = []
    for part in parts:
        inside = np.intersect1d(_inside(starts, *part.span), recorded)
        found, confidence = measured(part.source, part.clock.rig_time(starts[inside]), part.pace)
        for signal, values in confidence.items():
            sure.setdefault(signal, np.full(len(starts), np.nan))[inside] = values
        for signal, own in found.items():
            rate, reason = rates.setdefault(signal, _withheld(len(starts)))
            rate[inside], reason[inside] = own
        marks = marks or excerpt(part, starts[inside], found, plan.guide)
    main = max(parts, key=lambda part: (part.sync.matched_on is not None, np.ptp(part.span)))
    long, share = _long_windows(main, segment, starts), len(recorded) / len(starts)
    rates |= _variability(parts, long)
    return DeviceNight(segment, starts, rates, None, main.sync, notes, marks, share, sure, long)


def _long_windows(part: Timed, segment: IntArray, starts: FloatArray) -> Windows:
    """In step with a device's own windows of RMSSD, so that none is blended with the next."""
    windows = Windows.of(RMSSD, segment, starts)
    rows = part.source.series.get(RMSSD) if isinstance(part.source, Counted) else None
    if isinstance(rows, Rows) and RMSSD_LEAST_S <= np.median(rows.duration) <= RMSSD_WINDOW_S + 1:
        length = float(np.median(rows.duration))
        onsets = part.clock.reference_time(rows.onset)
        within = onsets[min(np.searchsorted(onsets, starts[0]), len(onsets) - 1)]
        return windows.in_step(float(within), length * round(RMSSD_WINDOW_S / length))
    return windows


def _variability(parts: list[Timed], windows: Windows) -> dict[str, WindowRates]:
    """A window's RMSSD comes from the first part that gives one."""
    found: dict[str, WindowRates] = {}
    _, starts, lengths = windows
    for part in parts:
        if isinstance(part.source, Counted) and RMSSD in part.source.series:
            rate, reason = found.setdefault(RMSSD, _withheld(len(starts)))
            own = np.isnan(rate) & (starts < part.span[1]) & (starts + lengths > part.span[0])
            at = part.clock.rig_time(starts[own])
            rate[own], reason[own] = part.source.of(RMSSD, at, lengths[own], part.pace)
    return found


def _parts(files: _Files, plan: Plan, notes: list[tuple[str, Note]]) -> list[Timed]:
    """The stretches of the files that belong to the night, each on the axis."""
    matches, spec, stated, folder = files
    axis, align = plan.axis, spec.align == "auto"
    parts, taken, missed = [], dict[str, tuple[float, float]](), []
    for match in matches:
        source, own = _read(match, spec, folder)
        _check_placeable(match, matches, source, plan)
        at = axis.place(source, stated, spec, own)
        begin, end = at + source.begin, at + source.end
        if (apart := max(begin - axis.end, axis.begin - end)) > REACH_S * align:
            missed.append((apart, match.name))
            continue
        for name, (other_begin, other_end) in taken.items():
            if min(end, other_end) - max(begin, other_begin) > WINDOW_S:
                raise InputError(
                    f"covers the same time as {name}.", "Narrow `files` to one.", match.name
                )
        taken[match.name] = begin, end
        for stretch in source.stretches() if isinstance(source, Rig) else [source]:
            parts.append(timed(stretch, at, plan.guide, (axis.begin, axis.end), align=align))
            own += clock_notes(parts[-1].sync, align=align)
        notes += [(match.name, note) for note in own]
    if missed and not parts:
        apart, name = min(missed)
        raise InputError(
            f"misses the reference by {apart / 60:,.1f} min.",
            "Check `timezone`, `start` and `offset_s`.",
            name,
        )
    if not parts:
        raise InputError("the device has no file for this night.")
    return parts


def _read(match: Match, spec: DeviceSpec, folder: Path) -> tuple[Rig | Counted, list[Note]]:
    if not spec.is_algorithm:
        return read_source(match.path, spec, match.name)
    with tempfile.TemporaryDirectory(prefix="somnobench-") as scratch:
        output = run_algorithm(spec, match, folder, Path(scratch))
        return read_source(output, spec, f"the algorithm's output for {match.name}")


def _check_placeable(match: Match, matches: list[Match], source: Rig | Counted, plan: Plan) -> None:
    """Only its own clock can tell one of several files, or a file of several nights, its place."""
    if len(matches) > 1 and source.start is None:
        raise InputError(
            f"{listed(each.name for each in matches)} all fit this night, and have no clock.",
            "Use {night} in `files`, and keep one file a night.",
        )
    if match.name in plan.shared and not isinstance(source.start, dt.datetime):
        raise InputError(
            "fits several nights, and has no dates to tell which it is of.",
            "Use {night} in `files`.",
            match.name,
        )


def _inside(starts: FloatArray, begin: float, end: float) -> IntArray:
    return np.flatnonzero((starts >= begin - SLACK_S) & (starts + WINDOW_S <= end + SLACK_S))


def _recorded(plan: Plan, starts: FloatArray, parts: list[Timed]) -> IntArray:
    """The windows within the device's own recording. The others count as withheld."""
    begin, end = min(part.span[0] for part in parts), max(part.span[1] for part in parts)
    # The reference is trimmed already: a device that starts a moment later loses no window.
    trim_s = max(plan.trim_s - 1, 0) * plan.whole_night
    kept = _inside(starts, begin + trim_s, end - trim_s)
    if not len(kept):
        raise InputError(
            f"its recording, from {begin:,.0f} to {end:,.0f} s, holds none of the windows.",
            "Check its length, `start` and `trim_s`.",
        )
    return kept
