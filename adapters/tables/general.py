"""Any table of stages: a list of labels, numbered epochs, or rows with times or intervals."""

import datetime as dt
import re
from copy import copy
from dataclasses import replace

import numpy as np

from ...metrics.arrays import BoolArray, FloatArray, IntArray, StageArray
from ...metrics.stages import EPOCH_S, UNSCORED
from ..cells.delimited import head_rows
from ..cells.nested import is_json, is_nested
from ..cells.table import Column, Table
from ..errors import InputError, listed, quoted, setting
from ..format import Format
from ..options import Options
from ..recording import Recording, Spans
from ..source import Source
from ..stages.events import EventLog, event_kind
from ..stages.spans import JITTER_S, label_rows, make_spans
from ..values.labels import PRESETS, Codes, code_key, is_digit_code, stage_of
from ..values.numbers import parse_number
from . import totals
from .accounting import accounted
from .gaps import with_gaps_read
from .layout import ROLES, Layout, role_key, stage_columns
from .loading import header_position, load_table
from .parting import check_end, check_overlaps, parted
from .roles import OUTER
from .scorings import check_list, of_one_scoring
from .sifting import sifted
from .stated import check_named_utc
from .tidying import tidied
from .timing import Timing, night_timings, row_lengths
from .totals import are_totals, totals_only

_XML_VALUE = re.compile(r'>([^<>]{1,30})<|="([^"]{1,30})"')


class SeveralStageColumnsError(InputError):
    """The table holds more than one hypnogram, and `stage_column` does not say which to read."""

    names: tuple[str, ...] = ()


def detect(source: Source) -> bool:
    options, codes = source.options, source.options.stage_codes
    if source.head_bytes.startswith(b"PAR1") or is_json(source) or options.stage_column:
        return True
    if is_nested(source):
        texts = [(text or value).strip() for text, value in _XML_VALUE.findall(source.head)]
        stages = [stage_of(text, codes) for text in texts if text]
        scored = [stage for stage in stages if stage not in (None, UNSCORED)]
        return bool(options.records) or (len(set(scored)) > 1 and len(scored) > len(stages) / 50)
    rows = head_rows(source)
    words = [word for row in rows for cell in row.cells[:50] for word in (cell, *cell.split()[-1:])]
    labels = sum(bool(word) and stage_of(word, codes) is not None for word in words)
    digits = sum(is_digit_code(row.cells[-1].rpartition(" ")[2]) for row in rows)
    return max(labels, digits) > len(rows) / 2 or header_position(source, rows) is not None


def read(source: Source) -> list[Recording]:
    if totals.detect(source):
        raise totals_only(source)
    table = load_table(source)
    if not len(table):
        raise source.error("holds no rows of stages.", "Check that the export is whole.")
    table, layout = of_one_scoring(sifted(tidied(table)))
    codes = default_codes(table, layout)
    column = chosen_column(table, layout, codes)
    try:
        nights = NightRows(table, layout)
        recordings = nights.recordings(column, codes)
    except InputError as error:
        timing = {"start": layout.time, "end": layout.end, "duration": layout.duration}
        used = [f"{quoted(c.name)} as the {role}" for role, c in timing.items() if c]
        if len(table.columns) <= len(used) + 1 or not used:
            raise
        # Among several columns, the fault may be that of our choice.
        mend = f"{error.mend} The timing was read from {listed(used)}."
        raise InputError(error.cause, mend, error.file, error.place) from None
    if layout.log is not None:
        check_overlaps(source, layout.log, recordings)
    check_named_utc(source, recordings)
    check_list(table, layout, column, [timing.rows for timing in nights.timings])
    return with_gaps_read(source, recordings)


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
    if signals := [c.name for c in table.columns if re.search("(?i)rmssd|hrv|s[pa]o2", c.name)]:
        source.note(f'Not read with the stages: {listed(signals)}. See format = "rates".')
    if source.options.stage_column is not None:
        return table.need(source.options.stage_column)
    columns = stage_columns(table, layout, {**codes, **source.options.stage_codes})
    if len(columns) == 1:
        if len(layout.others(table)) > 1:
            source.note(f"Stages are read from column {quoted(columns[0].name)}.")
        return columns[0]
    if not columns:
        raise _no_stages(table, layout)
    names = [column.name for column in columns]
    if len(names) > max(len(table), 20):
        raise source.error(
            f"has stages in {len(names)} columns and {len(table)} rows: the epochs run sideways.",
            "Put one epoch in each row, with a column `subject` or `night` for several nights.",
        )
    mend = f"Choose one, for example {setting('stage_column', names[-1])}."
    if len(names) == len(table.columns) > 6:
        mend = f"If each row holds consecutive epochs, put one in each line. If not: {mend}"
    error = SeveralStageColumnsError(
        f"has several columns of stages: {listed(names)}.", mend, source.name, "header"
    )
    error.names = tuple(names)
    raise error


def _no_stages(table: Table, layout: Layout) -> InputError:
    """A column is suggested only where it could hold stages: few labels, in runs."""
    names = [column.name for column in table.columns if not column.name.startswith(OUTER)]
    if are_totals(names):
        return totals_only(table.source)
    possible = [
        column.name
        for column in layout.others(table)
        if column.name
        and 1 < len(column.values) <= min(12, len(table) / 2)
        and all(is_digit_code(text) or parse_number(text) is None for text in column.values if text)
    ]
    mend = "Export the stages over time: one row for each epoch, or for each run of a stage."
    if possible:
        mend = f"If one holds them, name it, for example {setting('stage_column', possible[-1])}."
    return table.source.error(f"has no column of stages among: {listed(names)}.", mend, at="header")


class NightRows:
    """A table's rows sorted into nights and timed, once for all its columns of stages."""

    def __init__(self, table: Table, layout: Layout, timings: list[Timing] | None = None) -> None:
        self.table, self.layout = table, layout
        if timings is None and len(table):
            timings = accounted(table, layout, night_timings(table, layout, self.rows_by_night()))
        self.timings = timings or []

    def under(self, options: Options) -> "NightRows":
        """The same rows and times, with labels read under other options."""
        other = copy(self)
        other.table = replace(self.table, source=replace(self.table.source, options=options))
        return other

    def rows_by_night(self) -> list[IntArray]:
        key = np.zeros(len(self.table), dtype=np.int64)
        for column in (self.layout.subject, self.layout.night, self.layout.log):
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
        log = None if isinstance(timing.start, dt.datetime) else self.layout.log
        subject, night = (
            (column and column.values[column.index[timing.rows[0]]]) or None
            for column in (self.layout.subject, self.layout.night or log)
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
        recordings = []
        for timing in self.timings:
            rows, onset, duration = timing.rows, timing.onset, timing.duration
            log = EventLog(source)
            events = is_event[column.index[rows]]
            if self.layout.seconds and duration is not None:
                events |= _marks_among(labelled.stage[rows], onset, duration, events)
            if has_events := bool(is_event.any() or events.any()):
                for row in np.flatnonzero(events):
                    length = 0.0 if duration is None else duration[row]
                    log.add(column.cells[rows[row]], onset[row], length)
                rows, onset = rows[~events], onset[~events]
                duration = None if duration is None else duration[~events]
            night_rows = labelled.take(rows)
            if len(rows) and (duration is None or not duration.any()):
                dated = isinstance(timing.start, dt.datetime)
                duration = row_lengths(
                    source, onset, night_rows.stage, many_nights=dated, until=timing.until
                )
            elif self.layout.seconds and duration is not None and not duration.all():
                duration = _until_the_next(source, onset, duration)
            subject, night = self.ids(timing)
            recording = Recording(
                make_spans(source, onset, 0 if duration is None else duration, night_rows),
                timing.start,
                sleep_period=periods
                and bool(self.layout.time or self.layout.epoch or timing.start),
                night=night,
                subject=subject,
                first_number=timing.first_number,
                start_apart=timing.start_apart,
            )
            if has_events:
                self._refuse_events_for_epochs(column, timing, events, recording.spans)
                recording = log.attached(recording)
            check_end(source, recording, timing)
            recordings += parted(source, recording, timing)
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
                and (
                    (self.layout.seconds and mixed and label.lower() == "n/a")
                    or (
                        stage_of(label, known) is None
                        and not is_digit_code(label)
                        and (mixed or event_kind(label) is not None)
                    )
                )
                for label in column.values
            ],
            dtype=bool,
        )


def _marks_among(
    stage: StageArray, onset: FloatArray, duration: FloatArray, events: BoolArray
) -> BoolArray:
    """BIDS rows such as 'Artifact' that lie on a stage, or only mark moments of a night without."""
    unscored, scored = (stage == UNSCORED) & ~events, np.flatnonzero(stage != UNSCORED)
    if not len(scored):
        return unscored & (duration == 0)
    scored = scored[np.argsort(onset[scored])]
    middle = onset + duration / 2
    before = scored[(np.searchsorted(onset[scored], middle, side="right") - 1).clip(0)]
    covered: BoolArray = (onset[before] <= middle) & (middle < (onset + duration)[before])
    return unscored & covered


def _until_the_next(source: Source, onset: FloatArray, duration: FloatArray) -> FloatArray:
    """A stage whose duration is n/a or 0 fills the hole that it begins."""
    order = np.argsort(onset, kind="stable")
    room = np.append(np.diff(onset[order]), EPOCH_S)
    free = np.append(-np.inf, np.maximum.accumulate((onset + duration)[order])[:-1])
    fills = (duration[order] == 0) & (free <= onset[order] + JITTER_S)
    filled = duration.copy()
    filled[order[fills]] = room[fills]
    if fills.any():
        source.note(f"{fills.sum()} stages without a duration last until the next, or 30 s.")
    return filled


FORMAT = Format("table", "general table", detect, read)
