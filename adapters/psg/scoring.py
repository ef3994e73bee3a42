"""Stages and events in one list, as most PSG systems keep them, to a recording."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...metrics.arrays import FloatArray, IntArray, TextArray
from ...metrics.stages import EPOCH_S, N1, N2, N3, REM, UNSCORED, W
from ..errors import listed, quoted
from ..recording import Recording, Spans, Start
from ..source import Source
from ..stages.events import EventLog, event_kind
from ..stages.spans import JITTER_S, label_rows, make_spans
from ..tables.timing import row_lengths
from ..time.times import Times
from ..values.labels import Codes, code_key, name_key, stage_of

Mask = NDArray[np.bool_]

_DECLARED_STAGE = re.compile(
    r"(sleep[ _-]?stage|stage|stadium|stade)[ _:-]*(\w{1,5}|\?)|sleep-(s\d|rem|mt|unscored)",
    re.IGNORECASE,
)
_LONG_GAP_S = 4 * 3600
_GRID_SLACK_S = 1.0  # exports round their times to the second


@dataclass(frozen=True, eq=False)
class Entries:
    """Labels with their times in seconds, in the file's order."""

    label: TextArray
    onset: FloatArray
    duration: FloatArray
    lines: IntArray | None = None

    @classmethod
    def of(
        cls,
        labels: Sequence[str],
        onset: ArrayLike,
        duration: ArrayLike,
        lines: ArrayLike | None = None,
    ) -> "Entries":
        begin = np.asarray(onset, dtype=float)
        length = np.broadcast_to(np.asarray(duration, dtype=float), begin.shape)
        places = None if lines is None else np.asarray(lines, dtype=np.int64)
        return cls(np.array(labels, dtype=object), begin, length, places)

    @classmethod
    def of_rows(cls, rows: Iterable[tuple[str, float, float]]) -> "Entries":
        labels, onset, duration = list(zip(*rows, strict=True)) or [(), (), ()]
        return cls.of(labels, onset, duration)

    def __len__(self) -> int:
        return len(self.label)

    def take(self, rows: Mask) -> "Entries":
        lines = None if self.lines is None else self.lines[rows]
        return Entries(self.label[rows], self.onset[rows], self.duration[rows], lines)

    def named(self, labels: Iterable[str]) -> Mask:
        wanted = set(labels)
        return np.array([label in wanted for label in self.label], dtype=bool)

    def are_markers(self) -> bool:
        """Whether they only mark a moment each, with no duration or a token one."""
        steps = np.diff(np.unique(self.onset))
        longest = self.duration.max(initial=0)
        return bool(longest == 0 or (longest <= 1 and len(steps) and np.median(steps) >= 5))


def mixed_recording(
    source: Source,
    entries: Entries,
    clock: Start | Times,
    *,
    codes: Codes | None = None,
    scores_events: bool = False,
) -> Recording:
    """The recording in a list of stages and events.

    `clock` is the start that the onsets count from, or the entries' own times: the recording then
    starts with its first stage.
    """
    check_times(source, entries)
    is_stage = stage_rows(source, entries, codes or {})
    start = None if isinstance(clock, Times) else clock
    if isinstance(clock, Times) and clock.kind != "elapsed":
        first = int(np.lexsort((entries.onset, ~is_stage))[0])
        start = clock.clock(first)
        entries = replace(entries, onset=(entries.onset - entries.onset[first]).round(3))
    spans = stage_spans(source, _with_durations(source, entries.take(is_stage)), codes)
    events = entries.take(~is_stage)
    return with_events(source, Recording(spans, start), events, scores_events=scores_events)


def _with_durations(source: Source, stages: Entries) -> Entries:
    """A stray stage without a duration lasts one epoch, where no other has that time."""
    timeless = stages.duration == 0
    if not timeless.any() or stages.are_markers():
        return stages
    timed = stages.take(~timeless)
    filled = replace(stages, duration=np.where(timeless, _epoch_s(timed), stages.duration))
    fits = timeless & _in_an_epochs_place(filled, timed)
    if fits.any():
        source.note(f"{fits.sum()} stages without a duration are taken to last one epoch.")
    return replace(stages, duration=np.where(fits, filled.duration, stages.duration))


def check_times(source: Source, entries: Entries) -> None:
    sane = (np.abs(entries.onset) < 1e11) & (entries.duration >= 0) & (entries.duration < 1e9)
    for row in np.flatnonzero(~sane)[:1]:
        raise source.error(
            f"{quoted(entries.label[row])} has an impossible time: "
            f"{entries.duration[row]:g} s from {entries.onset[row]:g} s on.",
            "Correct its start or duration.",
            at=f"entry {row + 1}" if entries.lines is None else f"line {entries.lines[row]}",
        )


def stage_spans(source: Source, stages: Entries, codes: Codes | None = None) -> Spans:
    rows = label_rows(source, stages.label.tolist(), codes=codes, lines=stages.lines)
    duration = stages.duration
    if len(stages) and stages.are_markers():
        source.note("The stages have no durations: their spacing tells how long they last.")
        duration = row_lengths(source, stages.onset, rows.stage)
    spans = make_spans(source, stages.onset, duration, rows)
    gaps = spans.onset[1:] - spans.end[:-1]
    if missing := gaps[gaps > JITTER_S].sum():
        source.note(f"{missing / 60:g} min between the stages have no entry and are UNSCORED.")
    if gaps.max(initial=0) >= _LONG_GAP_S:
        source.warn(
            f"The stages pause for {gaps.max() / 3600:.1f} h. Look for a second night in the file, "
            "or for 12-hour times without AM and PM."
        )
    return spans


def with_events(
    source: Source, recording: Recording, events: Entries, *, scores_events: bool = False
) -> Recording:
    check_times(source, events)
    log = EventLog(source)
    for label, onset, duration in zip(events.label, events.onset, events.duration, strict=True):
        log.add(label, onset, duration)
    if unsure := sum(count for label, count in log.ignored.items() if name_key(label) == "unsure"):
        source.warn(
            f"{unsure} events named 'Unsure' are not counted. If the scorers used that name for "
            "a class of hypopneas, the AHI is too low: give `ahi` in the nights table."
        )
    return log.attached(recording, scores_events=scores_events)


def usable(source: Source, recording: Recording, labels: Iterable[str] = ()) -> list[Recording]:
    """The recording, if it has stages, lights or respiratory events; else a refusal."""
    if len(recording.spans):
        return [recording]
    if recording.events or (recording.lights_off, recording.lights_on) != (None, None):
        source.note("Holds no sleep stages, only lights or respiratory events.")
        return [recording]
    if names := listed(dict.fromkeys(labels)):
        raise source.error(
            f"holds no sleep stages, only: {names}.",
            "Export it with the stages, or say with `codes` which of these are stages.",
        )
    raise source.error("holds no sleep stages.", "Score the night, then export it with its stages.")


def stage_rows(source: Source, entries: Entries, codes: Codes) -> Mask:
    """Which entries are stages.

    A name alone does not tell: 'Artefact' is a stage where it takes an epoch's place and an event
    where it lies on top of one. An unknown name that takes epochs' places is a stage too, so that
    it is refused and not dropped.
    """
    known = {code_key(code): stage for code, stage in codes.items()}
    known |= source.options.stage_codes
    meaning = {label: stage_of(label, known) for label in set(entries.label)}
    coded = {label for label in meaning if code_key(label) in known}
    declared = {label for label in meaning if _DECLARED_STAGE.fullmatch(label)}
    fine = {label for label, stage in meaning.items() if stage in (W, N1, N2, N3, REM)}
    scored = {label for label, stage in meaning.items() if stage not in (None, UNSCORED)}
    # Beside 'Sleep stage R', a bare 'REM' may be an eye movement; beside 'N2', 'Light' a lamp.
    certain = entries.named(coded | declared | (set() if declared & fine else fine or scored))
    if not certain.any():
        return certain
    stages = entries.take(certain)
    in_place = _in_an_epochs_place(entries, stages)
    worded = entries.named(label for label, stage in meaning.items() if stage is not None)
    is_stage = certain | (worded & _in_an_epochs_place(entries, stages, or_part=True))
    first, last = stages.onset.min() - EPOCH_S, (stages.onset + stages.duration).max()
    inside = (entries.onset >= first) & (entries.onset <= last)
    for label in set(entries.label[in_place & ~is_stage]):
        rows = entries.label == label
        telling = rows.sum() >= 3 or (inside[rows].any() and not stages.are_markers())
        if telling and in_place[rows].mean() >= 0.9 and event_kind(label) is None:
            is_stage |= rows
    return is_stage


def _epoch_s(stages: Entries) -> float:
    """The commonest duration, or 30 s where the stages come in runs."""
    lengths, counts = np.unique(stages.duration[stages.duration > 0], return_counts=True)
    return float(np.clip(lengths[np.argmax(counts)], 0.01, EPOCH_S))


def _in_an_epochs_place(entries: Entries, stages: Entries, *, or_part: bool = False) -> Mask:
    """The entries that last whole epochs on the stages' grid, at a time that no stage covers.

    With `or_part` they need only begin or end on the grid, as a night's first and last runs do.
    """
    markers = stages.are_markers()
    epoch_s = EPOCH_S if markers else _epoch_s(stages)
    order = np.argsort(stages.onset)
    onset = stages.onset[order]
    reach = np.maximum.accumulate(onset + (epoch_s if markers else stages.duration[order]))
    end = entries.onset + (epoch_s if markers else entries.duration)
    before = np.searchsorted(onset, end - _GRID_SLACK_S) - 1
    free = (before < 0) | (reach[before] <= entries.onset + _GRID_SLACK_S)
    phase = (np.array([entries.onset, end]) - onset[before.clip(0)] + _GRID_SLACK_S) % epoch_s
    begins, ends = phase <= 2 * _GRID_SLACK_S
    on_grid = begins | ends if or_part else begins & ends
    return free & on_grid & (end - entries.onset >= epoch_s / 2)
