"""Garmin Connect's sleep data of one day, or a list of such days."""

import datetime as dt
from functools import partial

from ...metrics.stages import DEEP, LIGHT, REM, UNSCORED, W
from ..format import Format
from ..recording import Recording
from ..source import Source
from ..stages.spans import label_rows
from ..tables.totals import totals_only
from ..values.zones import offset_zone
from .clocks import intervals, moment, seconds_between
from .entries import Entry, entries_with, head_has, is_false, optional_number
from .periods import filled_out, read_periods, sleep_period, timed_spans
from .totals import check_totals

CODES = {"0": DEEP, "1": LIGHT, "2": REM, "3": W, "-1": UNSCORED}
_TOTALS = {
    DEEP: "deepSleepSeconds",
    LIGHT: "lightSleepSeconds",
    REM: "remSleepSeconds",
    W: "awakeSleepSeconds",
}
_TOLERANCE_S = 120
_STAGES_IN = "Garmin Connect keeps them in `sleepLevels` of a day's dailySleepData."


def detect(source: Source) -> bool:
    return (
        head_has(source, "dailySleepDTO")
        or head_has(source, "sleepLevels", "startGMT")
        or head_has(source, "sleepMovement", "startGMT")
        or head_has(source, "sleepStartTimestampGMT")
    )


def read(source: Source) -> list[Recording]:
    days = entries_with(source, "dailySleepDTO", "sleepLevels")
    if not days and head_has(source, "deepSleepSeconds"):  # the account's export
        raise totals_only(source, _STAGES_IN)
    return read_periods(source, FORMAT.title, days, partial(_day, source), stages_in=_STAGES_IN)


def _day(source: Source, day: Entry) -> Recording | None:
    levels, summary = day.children("sleepLevels"), day.child("dailySleepDTO")
    if not levels:
        return None
    capable = summary.get("deviceRemCapable")
    if capable is None:
        source.note("deviceRemCapable is missing: level 2 is read as REM, not as awake.")
    codes = CODES | {"2": W} if is_false(capable) else CODES
    rows = label_rows(source, [level["activityLevel"] for level in levels], codes=codes)
    starts, ends = ([level[name] for level in levels] for name in ("startGMT", "endGMT"))
    start, spans = timed_spans(source, *intervals(source, starts, ends, zone=dt.UTC), rows)
    start = start.astimezone(_local_zone(source, summary) or start.tzinfo)
    totals = {stage: optional_number(summary.get(name)) for stage, name in _TOTALS.items()}
    check_totals(source, start, spans, totals, _TOLERANCE_S)
    window = [summary.get(f"sleep{side}TimestampGMT") for side in ("Start", "End")]
    if all(window):
        begin, end = (seconds_between(start, moment(source, t, zone=dt.UTC)) for t in window)
        spans = filled_out(source, start, spans, begin, end)
    scheme = None if capable is None or is_false(capable) else "type1"
    return sleep_period(start, spans, scheme)


def _local_zone(source: Source, summary: Entry) -> dt.tzinfo | None:
    """The 'Local' timestamp is the GMT one moved by the offset, so it is no instant."""
    stamps = [summary.get(f"sleepStartTimestamp{kind}") for kind in ("GMT", "Local")]
    if not all(stamps):
        return None
    return offset_zone(seconds_between(*(moment(source, stamp, zone=dt.UTC) for stamp in stamps)))


FORMAT = Format("garmin", "Garmin Connect", detect, read)
