"""A table's times as people spell them, rewritten as the columns that `Layout` knows."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...metrics.arrays import FloatArray
from ...metrics.stages import EPOCH_S
from ..cells.table import Column, Table
from ..errors import InputError, quoted
from ..time.times import parse_time, unit_seconds
from ..values.dates import split_stamp
from ..values.numbers import parse_number
from .roles import LOOSE, OUTER, hint_of, statements, values_of, words_of

_RANGE = re.compile(
    r"""[\[(]?['"]?(.+?)['"]?(?:,| to | - | ?[\u2013\u2014] ?)\s*['"]?(.+?)['"]?[\])]?"""
)
_TIGHT_RANGE = re.compile(r"([\d:]+)-([\d:]+)|(\S+T\S+)/(\S+T\S+)")
_MINUTES = re.compile(r"(\d{1,4}):([0-5]\d)")
_COUNTING = {
    "epoch",
    "epochs",
    "n",
    "no",
    "num",
    "number",
    "of",
    "in",
    "count",
    "duration",
    "length",
}
_OF_A_START = {"start", "begin", "recording", "study", "time", "date", "of", "and"}
_MOST_EPOCHS = 5000  # over 40 hours


def tidied(table: Table) -> Table:
    for step in (_ranges, _halves_of_day, _minutes, _epoch_bounds, _epoch_counts, _stated_start):
        table = step(table)
    return table


def _with_role(table: Table, *roles: str) -> list[Column]:
    return [
        column
        for column in table.columns
        if (hint := hint_of(column.name)) and hint.role in roles and hint.rank < LOOSE
        if not column.name.startswith(OUTER) and column.name != table.source.options.stage_column
    ]


def _swapped(table: Table, old: Column, *new: Column) -> Table:
    columns = [each for column in table.columns for each in (new if column is old else [column])]
    return replace(table, columns=columns)


def _in_seconds(table: Table, column: Column, seconds: Iterable[float], name: str = "") -> Table:
    stated = column.name == table.source.options.time_column
    name = column.name if stated else f"{name or column.name} (s)"
    return _swapped(table, column, Column.of(name, (f"{each:.3f}s" for each in seconds)))


def _bounds(text: str) -> list[str] | None:
    match = len(text) < 100 and (_TIGHT_RANGE.fullmatch(text) or _RANGE.fullmatch(text))
    parts = [part for part in match.groups() if part] if match else []
    return parts if parts and all(":" in part and split_stamp(part) for part in parts) else None


def _ranges(table: Table) -> Table:
    """'22:50 - 23:00' in one cell."""
    if _with_role(table, "end"):
        return table
    for column in table.columns:
        if column.name.startswith(OUTER) or len(column.values) <= len(table) / 2:
            continue
        # '22:50:00-05:00' could be an offset, but the rows' ends would then all be the same.
        if (
            all(map(_bounds, column.values))
            and len({t.rpartition("-")[2] for t in column.values}) > 2
        ):
            if any(other is not column for other in _with_role(table, "time")):
                continue
            pairs = [_bounds(text) or [] for text in column.cells]
            table.source.note(f"Column {quoted(column.name)} gives each row's start and end.")
            start = Column.of(table.source.options.time_column or "start", (p[0] for p in pairs))
            return _swapped(table, column, start, Column.of("end", (p[1] for p in pairs)))
    return table


def _halves_of_day(table: Table) -> Table:
    """AM and PM in a column of their own belong to the times on their left."""
    for times, half in zip(table.columns, table.columns[1:], strict=False):
        is_half = len(half.values) < 5 and {text.upper() for text in half.values} <= {"AM", "PM"}
        if is_half and all(split_stamp(f"{text} PM") for text in times.values):
            joined = Column.of(times.name, map("{} {}".format, times.cells, half.cells))
            table = _swapped(_swapped(table, times, joined), half)
    for times in _with_role(table, "time"):
        values = values_of(times)
        hours = values.seconds / 3600
        if values.is_clock and ((hours >= 1) & (hours < 13)).all():
            back = np.diff(hours)
            if (wraps := (back < -11.5) & (hours[:-1] >= 12)).any() and (back >= 0).mean() > 0.8:
                raise table.source.error(
                    f"the times in {quoted(times.name)} go from 12 to 1 o'clock without AM or PM.",
                    "Save them on the 24-hour clock.",
                    line=int(table.lines[np.argmax(wraps) + 1]),
                )
    return table


def _minutes(table: Table) -> Table:
    """'0:30' to '479:30' count minutes and seconds."""
    columns = [
        column
        for column in _with_role(table, "time", "end", "duration")
        if all(map(_MINUTES.fullmatch, column.values))
    ]
    seconds = [np.array([_minutes_s(text) for text in column.cells]) for column in columns]
    sure = [column for column, own in zip(columns, seconds, strict=True) if _is_no_clock(own)]
    lengths = _with_role(table, "duration")
    for column, own in zip(columns, seconds, strict=True):
        if column not in sure and all(each in lengths for each in sure):
            continue
        table.source.note(f"Column {quoted(column.name)} is read as minutes and seconds.")
        table = _in_seconds(table, column, own)
    return table


def _minutes_s(text: str) -> int:
    minutes, seconds = text.split(":")
    return 60 * int(minutes) + int(seconds)


def _is_no_clock(seconds: FloatArray) -> bool:
    """As hours and minutes, the rows would last for days, or each for half an hour."""
    halves = len(seconds) > 20 and seconds[0] <= EPOCH_S and (np.diff(seconds) == EPOCH_S).all()
    return bool(halves or (seconds.max() > 48 * 60 and np.median(np.abs(np.diff(seconds))) >= 20))


def _whole_numbers(table: Table, column: Column) -> FloatArray | None:
    if unit_seconds(column.name.lower().replace("onset", "")) or table.source.options.time_unit:
        return None
    if parse_number(column.values[0]) is None or len(column.values) > _MOST_EPOCHS:
        return None
    numbers = np.array([parse_number(text) for text in column.values], dtype=float)
    whole = ((numbers >= 0) & (numbers < _MOST_EPOCHS) & (numbers == numbers.round())).all()
    return numbers[column.index] if whole else None


def _epoch_s(table: Table, column: Column) -> float:
    epoch_s = table.source.options.epoch_s or (table.step[1] if table.step else EPOCH_S)
    table.source.note(f"Column {quoted(column.name)} counts {epoch_s:g} s epochs. See `epoch_s`.")
    return epoch_s


def _epoch_bounds(table: Table) -> Table:
    """Runs from one epoch's number to another's. Seconds would go up in larger steps."""
    found = {
        role: (column, numbers)
        for role in ("time", "end")
        for column in _with_role(table, role)
        if "epoch" in words_of(column.name)
        and (numbers := _whole_numbers(table, column)) is not None
    }
    if "time" not in found or len(_with_role(table, "time")) > 1:
        return table
    start, first = found["time"]
    other_end = len(_with_role(table, "end")) >= len(found)
    if other_end or np.gcd.reduce(np.diff(first).astype(int)) != 1:
        return table
    origin, epoch_s = min(first.min(), 1), _epoch_s(table, start)
    table = _in_seconds(table, start, (first - origin) * epoch_s)
    if "end" in found:
        end, last = found["end"]
        inclusive = np.mean(last[:-1] == first[1:]) < 0.5
        table = _in_seconds(table, end, (last - origin + inclusive) * epoch_s)
    return table


def _epoch_counts(table: Table) -> Table:
    """Each run's length as a number of epochs."""
    for column in table.columns:
        words = {*words_of(column.name)}
        if not (words <= _COUNTING and ("epochs" in words or {"epoch", "count"} <= words)):
            continue
        if any(other is not column for other in _with_role(table, "end", "duration")):
            continue
        counts = _whole_numbers(table, column)
        if counts is None or len(column.values) < 2:
            continue
        # Epochs' own numbers go on by one, or are all different. A night's total stands still.
        numbers = np.mean(np.abs(np.diff(counts)) <= 1) > 0.5 or values_of(column).runs_on
        if not numbers:
            return _in_seconds(table, column, counts * _epoch_s(table, column), "duration")
    return table


def _stated_start(table: Table) -> Table:
    """'Start time: ...' above the table is a field of all its rows."""
    for name, text in statements(table.preamble):
        words, stamp = {*words_of(name)}, split_stamp(text)
        if {"start", "begin"} & words and words <= _OF_A_START and stamp and stamp.date:
            try:
                parse_time(replace(table.source, notes=[]), text)
            except InputError:
                continue
            start = Column(OUTER + name, [text], np.zeros(len(table), dtype=np.int64))
            return replace(table, columns=[*table.columns, start])
    return table
