"""Emfit QS's table of sleep classes."""

from functools import partial

from ...metrics.arrays import IntArray
from ...metrics.stages import LIGHT, W
from ..cells.delimited import head_rows, header_with, read_table
from ..cells.table import Table
from ..errors import listed
from ..format import Format
from ..recording import Recording
from ..source import Source
from ..tables.timing import row_lengths
from ..time.times import Times
from ..values.labels import code_key
from .clocks import steady_times, taken, timed_rows, written_times
from .periods import read_periods, sleep_period, sleeps_among, timed_spans

CODES = {"2": LIGHT, "4": W}
_DISPUTED = {"1", "3"}
_is_header = header_with("timestamp", "sleep_class")


def detect(source: Source) -> bool:
    return any(_is_header(row.cells) for row in head_rows(source, 30))


def read(source: Source) -> list[Recording]:
    table = timed_rows(read_table(source, _is_header), "timestamp")
    used = {code_key(label) for label in table.need("sleep_class").values}
    if unsettled := sorted(used & _DISPUTED - source.options.stage_codes.keys()):
        raise source.error(
            f"descriptions of Emfit's sleep_class disagree on what {listed(unsettled)} means.",
            "Compare a night with Emfit's own chart, then set `codes`: either "
            'codes = { 1 = "DEEP", 3 = "REM" } or codes = { 1 = "REM", 3 = "DEEP" }.',
        )
    times = written_times(source, table.need("timestamp").cells, lines=table.lines)
    return read_periods(source, FORMAT.title, sleeps_among(times, 0), partial(_sleep, table, times))


def _sleep(table: Table, times: Times, rows: IntArray) -> Recording:
    source, sleep = table.source, table.take(rows)
    labelled = sleep.labelled(sleep.need("sleep_class"), CODES)
    times = steady_times(source, taken(times, rows), sleep.lines)
    lengths = row_lengths(source, times.seconds, labelled.stage)
    return sleep_period(*timed_spans(source, times, lengths, labelled), "type1")


FORMAT = Format("emfit", "Emfit QS", detect, read)
