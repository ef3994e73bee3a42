"""Philips Alice 5 CSV: a line with the start and end, then one code a second."""

import datetime as dt
import re
from collections.abc import Sequence

from ...metrics.stages import EPOCH_S, N1, N2, N3, REM, UNSCORED, W
from ..cells.delimited import head_rows, read_rows
from ..cells.table import Row
from ..errors import quoted
from ..format import Format
from ..recording import Recording
from ..source import Source
from ..stages.spans import JITTER_S, epoch_spans, label_rows
from ..time.times import Times, parse_times
from ..values.dates import date_readings
from ..values.labels import is_digit_code
from .fields import time_of_day

_CODES = {"10": UNSCORED, "11": W, "12": REM, "13": N1, "14": N2, "15": N3}
_TITLE_ROWS = 10


def detect(source: Source) -> bool:
    rows = _split(head_rows(source, 4 * _TITLE_ROWS))
    position = _header_position(rows)
    below = [] if position is None else rows[position + 1 :]
    return (
        sum(len(row.cells) == 1 and is_digit_code(row.cells[0]) for row in below) > len(below) / 2
    )


def read(source: Source) -> list[Recording]:
    rows = _split(read_rows(source))
    position = _header_position(rows)
    if position is None or position == len(rows) - 1:
        raise source.error(
            "has no line that ends in the start and end, with stage codes below it.",
            "Check that the file is whole and that `format` is right.",
        )
    header, body = rows[position], rows[position + 1 :]
    for row in body:
        if len(row.cells) > 1:
            raise source.error(
                f"{quoted(','.join(row.cells))} is more than a stage code.",
                "Keep one night in a file, with one code a line.",
                line=row.line,
            )
    labelled = label_rows(
        source, [row.cells[0] for row in body], codes=_CODES, lines=[row.line for row in body]
    )
    if source.options.codes is None:
        source.note(
            "Codes are read as 11 W, 12 REM, 13 N1, 14 N2, 15 N3, 10 UNSCORED. Some readers take "
            "12 to 15 as N1, N2, N3, REM: compare with the lab's report, and set `codes` if so."
        )
    times = _start_and_end(source, header)
    step = source.options.epoch_s or 1
    _check_length(source, times, len(body) * step)
    return [Recording(epoch_spans(source, labelled, step), times.clock(0))]


def _split(rows: Sequence[Row]) -> list[Row]:
    """The header may be the only line with delimiters, too few for the file to be split by."""
    texts = ((row.line, ",".join(row.cells).rstrip(",; ")) for row in rows)
    return [
        Row(line, [cell.strip(' "') for cell in re.split(r"[,;|]", text)])
        for line, text in texts
        if text
    ]


def _header_position(rows: Sequence[Row]) -> int | None:
    for position, row in enumerate(rows[:_TITLE_ROWS]):
        fields = row.cells
        if len(fields) >= 4 and None not in (time_of_day(fields[-3]), time_of_day(fields[-1])):
            return position
    return None


def _start_and_end(source: Source, header: Row) -> Times:
    first_day, start, last_day, end = header.cells[-4:]
    first_day, last_day = (day.removesuffix(" 00:00:00") for day in (first_day, last_day))
    if date_readings(first_day) and date_readings(last_day):
        start, end = f"{first_day} {start}", f"{last_day} {end}"
    else:
        source.note(f"The date {quoted(first_day)} is not valid: only the time of day is known.")
    return parse_times(source, [start, end], lines=[header.line] * 2, steady=True)


def _check_length(source: Source, times: Times, found: float) -> None:
    start, end = times.clock(0), times.clock(1)
    stated = on_the_clock = float(times.seconds[1] - times.seconds[0]) % 86400
    if isinstance(start, dt.datetime) and isinstance(end, dt.datetime):
        on_the_clock = (end.replace(tzinfo=None) - start.replace(tzinfo=None)).total_seconds()
    slack = max(source.options.epoch_s or 0, JITTER_S)
    if min(abs(found - stated), abs(found - on_the_clock)) <= slack:
        return
    if source.options.epoch_s is None and abs(found * EPOCH_S - stated) <= EPOCH_S:
        raise source.error(
            f"has {found:,.0f} codes for {stated:,.0f} s: it is cut off, or has one code an epoch.",
            "Export it again, or set epoch_s = 30.",
        )
    source.warn(
        f"The codes cover {found:,.0f} s, but the stated start and end are {stated:,.0f} s apart: "
        + ("the file is cut off." if found < stated else "rows are repeated, or a time is wrong.")
    )


FORMAT = Format("alice", "Philips Alice 5 CSV", detect, read)
