"""Any table of stages: a list of labels, numbered epochs, or rows with times or intervals."""

from copy import copy
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...metrics.arrays import BoolArray, IntArray
from ...metrics.stages import EPOCH_S
from ..cells.delimited import head_rows
from ..cells.table import Column, Table
from ..errors import InputError, listed, quoted
from ..format import Format
from ..options import Options
from ..recording import Recording, Spans, later
from ..source import Source
from ..stages.events import EventLog, event_kind
from ..stages.spans import label_rows, make_spans
from ..values.labels import PRESETS, Codes, code_key, is_digit_code, stage_of
from .layout import ROLES, Layout, role_key, stage_columns
from .loading import header_position, is_json, load_table
from .timing import Timing, night_timings, row_lengths

# Rows further apart than this belong to different sleeps. A shorter gap is lost data.
SLEEPS_APART_S = 4 * 3600


class SeveralStageColumnsError(InputError):
    """The table holds more than one hypnogram, and `stage_column` does not say which to read."""

    names: tuple[str, ...] = ()


def detect(source: Source) -> bool:
    if source.head_bytes.startswith(b"PAR1") or is_json(source) or source.options.stage_column:
        return True
    rows = head_rows(source)
    codes = source.options.stage_codes
    words = [word for row in rows for cell in row.cells[:50] for word in (cell, *cell.split()[-1:])]
    labels = sum(bool(word) and stage_of(word, codes) is not None for word in words)
    digits = sum(is_digit_code(row.cells[-1].rpartition(" ")[2]) for row in rows)
    return max(labels, digits) > len(rows) / 2 or header_position(source, rows) is not None


def read(source: Source) -> list[Recording]:
    table = load_table(source)
    if not len(table):
        raise source.error("holds no rows of stages.", "Check that the export is whole.")
    layout = Layout.of(table)
    codes = default_codes(table, layout)
    return NightRows(table, layout).recordings(chosen_column(table, layout, codes), codes)


def default_codes(table: Table, layout: Layout) -> Codes:
    """The one case in which digits are taken without `codes`: the SRI pipeline's own layout."""
    sides = [table.find("reference"), table.find("device")]
    if table.source.options.codes is not None or not (layout.subject and layout.epoch and sides[0]):
        return {}
    labels = {label for column in sides if column for label in column.values}
    digits = {code_key(label) for label in labels if is_digit_code(label)}
    if not digits or not digits <= PRESETS["sri"].keys():
        return {}
    table.source.note("Digits are read as in the SRI pipeline: 0 W, 1 LIGHT, 2 DEEP, 3 REM.")
    return PRESETS["sri"]


def chosen_column(table: Table, layout: Layout, codes: Codes) -> Column:
    source = table.source
    if source.options.stage_column is not None:
        return table.need(source.options.stage_column)
    columns = stage_columns(table, layout, {**codes, **source.options.stage_codes})
    if len(columns) == 1:
        if len(layout.others(table)) > 1:
            source.note(f"Stages are read from column {quoted(columns[0].name)}.")
        return columns[0]
    names = [column.name for column in columns or table.columns]
    mend = f'Choose one, for example stage_column = "{names[-1] if names else "stage"}".'
    if not columns:
        raise source.error(f"has no column of stages among: {listed(names)}.", mend, at="header")
    error = SeveralStageColumnsError(
        f"has several columns of stages: {listed(names)}.", mend, source.name, "header"
    )
    error.names = tuple(names)
    raise error


class NightRows:
    """A table's rows sorted into nights and timed, once for all its columns of stages."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self.table, self.layout = table, layout
        self.timings = night_timings(table, layout, self._rows_by_night()) if len(table) else []

    def under(self, options: Options) -> "NightRows":
        """The same rows and times, with labels read under other options."""
        other = copy(self)
        other.table = replace(self.table, source=replace(self.table.source, options=options))
        return other

    def _rows_by_night(self) -> list[IntArray]:
        key = np.zeros(len(self.table), dtype=np.int64)
        for column in (self.layout.subject, self.layout.night):
            if column is None or column.values == [""]:
                continue
            if "" in column.values:
                raise self.table.source.error(
                    f"column {quoted(column.name)} is empty here.",
                    "Fill it in on every row.",
                    line=self.table.line_of(column, ""),
                )
            key = key * len(column.values) + column.index
        order = np.argsort(key, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(key[order])) + 1)

    def ids(self, timing: Timing) -> tuple[str | None, str | None]:
        """A night's subject and night, as far as the table gives them."""
        subject, night = (
            (column and column.values[column.index[timing.rows[0]]]) or None
            for column in (self.layout.subject, self.layout.night)
        )
        return subject, night

    def recordings(self, column: Column, codes: Codes, *, periods: bool = True) -> list[Recording]:
        """One column's recordings. With `periods`, timed rows are sleep periods of a tracker."""
        table, source = self.table, self.table.source
        is_event = self._events_among(column, codes)
        stages = Column(
            column.name,
            ["?" if event else value for value, event in zip(column.values, is_event, strict=True)],
            column.index,
        )
        labelled = table.labelled(stages, codes)
        has_events = bool(is_event.any())
        recordings = []
        for timing in self.timings:
            rows, onset, duration = timing.rows, timing.onset, timing.duration
            log = EventLog(source)
            if has_events:
                events = is_event[column.index[rows]]
                for row in np.flatnonzero(events):
                    length = 0.0 if duration is None else duration[row]
                    log.add(column.cells[rows[row]], onset[row], length)
                rows, onset = rows[~events], onset[~events]
                duration = None if duration is None else duration[~events]
            night_rows = labelled.take(rows)
            if len(rows) and (duration is None or not duration.any()):
                duration = row_lengths(source, onset, night_rows.stage)
            subject, night = self.ids(timing)
            recording = Recording(
                make_spans(source, onset, 0 if duration is None else duration, night_rows),
                timing.start,
                sleep_period=periods and bool(self.layout.time or self.layout.epoch),
                night=night,
                subject=subject,
                first_number=timing.first_number,
            )
            if has_events:
                self._refuse_events_for_epochs(column, timing, events, recording.spans)
                recording = log.attached(recording)
            recordings += [recording] if night or has_events else _sleeps(recording, timing)
        return recordings

    def _refuse_events_for_epochs(
        self, column: Column, timing: Timing, events: BoolArray, spans: Spans
    ) -> None:
        """An unknown label that fills a hole among the stages is a stage: never drop it."""
        if not len(spans) or timing.duration is None:
            return
        onset, end = timing.onset.round(3), (timing.onset + timing.duration).round(3)
        before = np.searchsorted(spans.onset, end) - 1
        in_hole = (before < 0) | (spans.end[before] <= onset)
        touches = np.isin(onset, spans.end) | np.isin(end, spans.onset)
        for row in timing.rows[events & in_hole & touches & (timing.duration >= EPOCH_S)]:
            if event_kind(label := column.cells[row]) is None:
                label_rows(self.table.source, [label], lines=[self.table.lines[row]])  # raises

    def _events_among(self, column: Column, codes: Codes) -> BoolArray:
        """Which of a column's labels are events and not stages, as only timed rows can be."""
        known = {**codes, **self.table.source.options.stage_codes}
        mixed = role_key(column.name) in ROLES["event"].split()
        return np.array(
            [
                self.layout.time is not None
                and stage_of(label, known) is None
                and not is_digit_code(label)
                and (mixed or event_kind(label) is not None)
                for label in column.values
            ],
            dtype=bool,
        )


def _sleeps(recording: Recording, timing: Timing) -> list[Recording]:
    """A table of many nights without night ids, parted where its rows pause for hours."""
    spans = recording.spans
    if timing.times is None or timing.times.kind not in ("naive", "instant"):
        return [recording]
    cuts = np.flatnonzero(spans.onset[1:] - spans.end[:-1] >= SLEEPS_APART_S) + 1
    _, seconds = timing.times.from_first()
    sleeps = []
    for first, stop in pairwise([0, *cuts, len(spans)]):
        begin = float(spans.onset[first]) if len(spans) else 0.0
        row = int(np.argmin(np.abs(seconds - begin)))  # its own row knows that night's offset
        start = later(timing.times.clock(row), begin - seconds[row])
        part = spans.part(slice(first, stop)).shifted(-begin)
        sleeps.append(replace(recording, spans=part, start=start))
    return sleeps


FORMAT = Format("table", "general table", detect, read)
