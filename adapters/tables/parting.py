"""Telling the nights of a table apart by their times."""

import datetime as dt
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..cells.table import Column
from ..errors import quoted
from ..recording import Recording, later
from ..source import Source
from .timing import SLEEPS_APART_S, Timing

_NIGHTS_APART_S = 12 * 3600  # a pause that no one night has, whatever its id says


def parted(source: Source, recording: Recording, timing: Timing) -> list[Recording]:
    """A recording parted where its rows pause for hours."""
    spans, times = recording.spans, timing.times
    pauses = spans.onset[1:] - spans.end[:-1]
    cuts = np.flatnonzero(pauses >= (_NIGHTS_APART_S if recording.night else SLEEPS_APART_S)) + 1
    dated = times is not None and times.kind in ("naive", "instant")
    if len(cuts) and (recording.night or not dated):
        source.warn(
            f"The rows of one night pause for {pauses.max() / 3600:.1f} h. "
            + ("They are read as several." if dated else "If they are two, add a `night` column.")
        )
    if times is None or not dated or not len(spans):
        return [recording]
    if not len(cuts) and spans.onset[0] >= 0:
        return [recording]
    _, seconds = times.from_first()
    middles = [-np.inf, *(spans.onset[cuts] - pauses[cuts - 1] / 2), np.inf]
    sleeps = []
    for (first, stop), window in zip(pairwise([0, *cuts, None]), pairwise(middles), strict=True):
        begin = float(spans.onset[first])
        row = int(np.argmin(np.abs(seconds - begin)))  # its own row knows that night's offset
        start = later(times.clock(row), begin - seconds[row])
        if isinstance(start, dt.datetime) and timing.zones is not None:
            start = start.astimezone(timing.zones[row * len(timing.zones) // len(seconds)])
        part = replace(recording, spans=spans.part(slice(first, stop)).shifted(-begin), start=start)
        sleeps.append(_with_own_events(part, begin, *window))
    return sleeps


def _with_own_events(part: Recording, begin: float, after: float, before: float) -> Recording:
    def own(seconds: float | None) -> float | None:
        return seconds - begin if seconds is not None and after <= seconds < before else None

    events = part.events and tuple(
        event._replace(onset=event.onset - begin)
        for event in part.events
        if after <= event.onset < before
    )
    return replace(
        part, events=events, lights_off=own(part.lights_off), lights_on=own(part.lights_on)
    )


def check_end(source: Source, recording: Recording, timing: Timing) -> None:
    if timing.until is None or not len(recording.spans):
        return
    reached = recording.spans.end[-1]
    if abs(timing.until - reached) > max(600, 0.1 * timing.until):
        source.warn(
            f"The rows from {timing.start:%Y-%m-%d %H:%M} last {reached / 60:.0f} min, but their "
            f"stated end comes after {timing.until / 60:.0f} min. Check their unit, or `epoch_s`."
        )


def check_overlaps(source: Source, log: Column, recordings: list[Recording]) -> None:
    dated = sorted(
        (
            each.subject or "",
            each.start.replace(tzinfo=each.start.tzinfo or dt.UTC),
            each.spans.end[-1],
        )
        for each in recordings
        if isinstance(each.start, dt.datetime) and len(each.spans)
    )
    for (whose, start, length), (other, following, _) in pairwise(dated):
        if whose == other and (following - start).total_seconds() < length - 60:
            source.warn(
                f"Two values of {quoted(log.name)} cover the same hours from "
                f"{following:%Y-%m-%d %H:%M}: they may be two scorings of one night."
            )
