"""Columns of times in any spelling, parsed as a whole so that the rows can settle each other."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...metrics.arrays import FloatArray
from ..errors import InputError, quoted
from ..recording import Start
from ..source import Source
from ..stages.spans import Lines
from ..values.dates import ORDERS, Stamp, date_readings, split_stamp
from ..values.durations import UNIT_S, spelt_seconds
from ..values.numbers import parse_number, without_grouping
from .daylight import EPOCH, Place, check_unzoned, localised

DAY_S = 86400
_UNIT_WORDS = {
    "ms": {"ms", "msec", "millis", "milliseconds"},
    "us": {"us", "usec", "micros", "microseconds"},
    "min": {"min", "mins", "minute", "minutes"},
    "h": {"h", "hr", "hrs", "hour", "hours"},
    "s": {"s", "sec", "secs", "second", "seconds", "onset"},
}
_EXCEL_DAYS_TO_1970 = 25569
EXCEL_LAST_DAY = 80000
_COMPACT = re.compile(r"((?:19|20)\d{6})(\d{6})")


@dataclass(frozen=True, eq=False)
class Times:
    """Times on one axis of elapsed seconds, and the clock that this axis stands on."""

    seconds: FloatArray
    kind: Literal["elapsed", "time of day", "naive", "instant"]
    zones: Sequence[dt.tzinfo] = ()  # of instants: one for all rows, or one a row

    def clock(self, row: int) -> Start:
        """What the clock read at a row; None for elapsed times."""
        if self.kind == "elapsed":
            return None
        moment = EPOCH + dt.timedelta(seconds=round(float(self.seconds[row]), 3))
        if self.kind == "instant":
            zone = self.zones[row if len(self.zones) > 1 else 0]
            return moment.replace(tzinfo=dt.UTC).astimezone(zone)
        return moment if self.kind == "naive" else moment.time()

    def from_first(self) -> tuple[Start, FloatArray]:
        """The earliest reading and every row's seconds from it. Elapsed times keep their 0."""
        if self.kind == "elapsed" or not len(self.seconds):
            return None, self.seconds
        first = int(np.argmin(self.seconds))
        return self.clock(first), self.seconds - self.seconds[first]


def parse_times(
    source: Source,
    values: Sequence[object],
    *,
    lines: Lines = None,
    name: str = "",
    day: dt.date | None = None,
    date_order: str | None = None,
    zone: dt.tzinfo | None = None,
    steady: bool = False,
    typed_dates: bool = False,
) -> Times:
    """Parse times given in the file's order. Give starts and ends in one call, interleaved.

    `name` is the column's, which may hold a unit. `day` is the date of the earliest row where rows
    have none. `date_order` is the format's habit, used where the dates allow both orders. `zone`
    is the format's own for times without an offset, and takes the place of the user's.
    For `steady`, see `daylight.localised`. With `typed_dates`, a date may stand still at midnight.
    """
    texts = ["" if value is None else str(value).strip() for value in values]
    place = _places(lines)
    if not texts:
        return Times(np.empty(0), "elapsed")
    if _COMPACT.fullmatch(texts[0]):
        texts = [_COMPACT.sub(r"\1T\2", text) for text in texts]
    if texts[0] and parse_number(texts[0]) is not None and not date_readings(texts[0]):
        times = _numeric(source, texts, name, place)
    elif ":" not in texts[0] and spelt_seconds(texts[0]) is not None:
        spelt = list(map(spelt_seconds, texts))
        if None in spelt:
            raise _not_a_time(source, texts[spelt.index(None)], place(spelt.index(None)))
        times = Times(np.array(spelt, dtype=float), "elapsed")
    else:
        times = _spelt(source, texts, name, place, date_order)
        if typed_dates and times.kind == "naive":
            times = Times(_with_dates_advanced(source, times.seconds, place), "naive")
    if times.kind == "time of day":
        day = day or _stated_day(source)
        if day is None:
            check_unzoned(source, times.seconds, place, dated=False)
            return times
        times = Times(times.seconds + (day - EPOCH.date()).days * DAY_S, "naive")
    if times.kind != "naive":
        return times
    zone = zone or source.options.zone
    if zone is None:
        check_unzoned(source, times.seconds, place, dated=True)
        return times
    seconds = localised(source, times.seconds, zone, place, steady=steady)
    return Times(seconds, "instant", [_shown_in(source, zone)])


def parse_time(
    source: Source,
    value: object,
    *,
    at: str = "",
    date_order: str | None = None,
    zone: dt.tzinfo | None = None,
) -> dt.datetime | dt.time:
    """One clock reading, such as a header's start time. `at` is its place, for messages."""

    try:
        clock = parse_times(source, [value], date_order=date_order, zone=zone).clock(0)
    except InputError as error:
        raise source.error(error.cause, error.mend, at=at) from None
    if clock is None:
        raise _not_a_time(source, value, at)
    return clock


def unit_seconds(name: str) -> float | None:
    """The seconds in one unit that a column's name states, as 'Duration[s]' or 'time_min' do."""
    words = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    return next((UNIT_S[unit] for unit, names in _UNIT_WORDS.items() if words & names), None)


def _shown_in(source: Source, zone: dt.tzinfo) -> dt.tzinfo:
    return (source.options.zone or zone) if zone is dt.UTC else zone


def _stated_day(source: Source) -> dt.date | None:
    return date_readings(source.options.start or "").get("any")


def _not_a_time(source: Source, value: object, at: str) -> InputError:
    return source.error(
        f"{quoted(value)} is not a time." if value else "the time is missing.",
        "Write it as 2024-05-30 22:15:00, 22:15:00, Unix time, or seconds from the start.",
        at=at,
    )


def _numeric(source: Source, texts: list[str], name: str, place: Place) -> Times:
    plain = without_grouping(texts)
    if plain is None:
        raise source.error(
            "a comma in these times could mark thousands or decimals.",
            "Save the column without thousands separators.",
            at=place(next(row for row, text in enumerate(texts) if "," in text)),
        )
    numbers = np.array([parse_number(text) for text in plain], dtype=float)
    if (unread := np.isnan(numbers)).any():
        row = int(np.argmax(unread))
        raise _not_a_time(source, texts[row], place(row))
    low, high = numbers.min(), numbers.max()
    distinct = np.unique(numbers)
    step = float(np.median(np.diff(distinct))) if len(distinct) > 1 else 0.0
    for per_second, unit in ((1, "seconds"), (1e3, "ms"), (1e6, "microseconds"), (1e9, "ns")):
        if 3e8 < np.median(numbers) / per_second < 7e9:  # 1979 to 2191
            if (stray := np.abs(numbers / per_second - 3.65e9) > 3.35e9).any():
                row = int(np.argmax(stray))
                raise _not_a_time(source, texts[row], place(row))
            source.note(f"Times are read as Unix {unit}.")
            return Times(numbers / per_second, "instant", [_shown_in(source, dt.UTC)])
    stated = source.options.time_unit
    unit_s = UNIT_S[stated] if stated else unit_seconds(name)
    if unit_s is None and step < 0.1 and (numbers % 1).any():
        # Excel keeps a time to about a second where a file shows only five or six decimals.
        if low > _EXCEL_DAYS_TO_1970 and high < EXCEL_LAST_DAY:
            source.note("Times are read as Excel dates.")
            return Times(np.round((numbers - _EXCEL_DAYS_TO_1970) * DAY_S), "naive")
        if low >= 0 and high < 2:
            source.note("Times are read as Excel times of day.")
            return Times(_past_midnight(np.round(numbers * DAY_S) % DAY_S), "time of day")
    if unit_s is None:
        doubtful = (0 < step < 4 and high - low < 3600) or step >= 5000
        if doubtful and len(distinct) > 2 and step != source.options.epoch_s:
            raise source.error(
                f"the times go up in steps of {step:g}, and their unit is not stated.",
                'Set time_unit = "s", "ms", "min" or "h". If they number the epochs, name the '
                "column `epoch`.",
                at=place(0),
            )
        source.note("Times are read as seconds from the start of the recording.")
    return Times(numbers * (unit_s or 1.0), "elapsed")


def _spelt(source: Source, texts: list[str], name: str, place: Place, habit: str | None) -> Times:
    stamps: list[Stamp] = []
    for row, text in enumerate(texts):
        stamp = split_stamp(text)
        if stamp is None or (stamp.date and stamp.seconds > DAY_S):
            raise _not_a_time(source, text, place(row))
        first = stamps[0] if stamps else stamp
        if bool(stamp.date) != bool(first.date) or bool(stamp.zone) != bool(first.zone):
            raise source.error(
                f"{quoted(text)} and {quoted(texts[0])} differ in having a date or an offset.",
                "Write all times of a column in the same way.",
                at=place(row),
            )
        stamps.append(stamp)
    seconds = np.array([stamp.seconds for stamp in stamps])
    if not stamps[0].date:
        if "elapsed" in name.lower():
            return Times(seconds, "elapsed")
        if stamps[0].zone:
            raise source.error(
                f"{quoted(texts[0])} has an offset but no date.", "Add the date.", at=place(0)
            )
        return Times(_past_midnight(seconds), "time of day")
    _, days = _days(source, [stamp.date for stamp in stamps], place, habit)
    wall = seconds + DAY_S * np.array([days[stamp.date] for stamp in stamps])
    if not stamps[0].zone:
        return Times(wall, "naive")
    zones = [stamp.zone for stamp in stamps if stamp.zone]
    offsets = np.array([(zone.utcoffset(None) or dt.timedelta()).total_seconds() for zone in zones])
    return Times(wall - offsets, "instant", [_shown_in(source, zone) for zone in zones])


def _with_dates_advanced(source: Source, wall: FloatArray, place: Place) -> FloatArray:
    """Rows that run on through midnight while their date stays the same."""
    steps, day = np.diff(wall), wall // DAY_S
    stuck = (np.diff(day) == 0) & (steps < 3600 - DAY_S)
    if not stuck.any() or (steps[~stuck] < 0).any():
        return wall
    source.doubt(
        "date_steps_back",
        f"The date does not advance at midnight ({place(int(np.argmax(stuck)) + 1)}). It is taken "
        "as the evening's: if it is the morning's, the night lies a day too late.",
    )
    passed = np.append(0, np.cumsum(stuck))
    first_of_day = np.maximum.accumulate(np.where(np.diff(day, prepend=-1), np.arange(len(day)), 0))
    advanced: FloatArray = wall + DAY_S * (passed > passed[first_of_day])
    return advanced


def _past_midnight(seconds: FloatArray) -> FloatArray:
    """Times of day as seconds from the first day's midnight."""
    if seconds.max() > DAY_S:
        return seconds
    steps = (np.diff(seconds) + DAY_S / 2) % DAY_S - DAY_S / 2
    if min((steps < 0).sum(), (steps > 0).sum()) <= 0.1 * len(steps):
        running: FloatArray = seconds[0] + np.concatenate([[0], np.cumsum(steps)])
        return running - running.min() // DAY_S * DAY_S
    # Rows in no order: the recording begins after the longest stretch of the day without any.
    distinct = np.unique(seconds)
    begin = distinct[np.argmax(np.diff(distinct, prepend=distinct[-1] - DAY_S))]
    return np.where(seconds < begin, seconds + DAY_S, seconds)


def date_order_of(source: Source, texts: list[str], lines: Lines) -> str:
    """The order of day and month in a file whose nights are then parsed one by one."""
    dates = [stamp.date if (stamp := split_stamp(text)) else "" for text in texts]
    usable = next((date for date in dates if date), "1970-01-01")  # bad rows are reported later
    return _days(source, [date or usable for date in dates], _places(lines), None)[0]


def _places(lines: Lines) -> Place:
    return lambda row: f"entry {row + 1}" if lines is None else f"line {lines[row]}"


def _days(
    source: Source, dates: list[str], place: Place, habit: str | None
) -> tuple[str, dict[str, int]]:
    """The one order of day and month that fits all dates, and their days since 1970 under it."""
    stated = source.options.date_order
    distinct = list(dict.fromkeys(dates))
    fitting: dict[str, dict[str, int]] = {order: {} for order in ([stated] if stated else ORDERS)}
    for text in distinct:
        readings = date_readings(text)
        for order in list(fitting):
            if date := readings.get("any") or readings.get(order):
                fitting[order][text] = (date - EPOCH.date()).days
            else:
                del fitting[order]
        if not fitting:
            raise source.error(
                f"{quoted(text)} is no date in the order of "
                + (f'date_order = "{stated}".' if stated else "the dates above it."),
                'Write all dates in one way, and set date_order = "dmy", "mdy" or "ymd".',
                at=place(dates.index(text)),
            )
    if len(fitting) == 1 or fitting["dmy"] == fitting["mdy"]:
        return next(iter(fitting.items()))
    # Only the true order makes neighbouring days of the two dates of a night.
    nights = {
        order: np.count_nonzero(np.diff(sorted(days.values())) == 1)
        for order, days in fitting.items()
    }
    doubtful = next(text for text in distinct if fitting["dmy"][text] != fitting["mdy"][text])
    if nights["dmy"] != nights["mdy"] and 0 in nights.values():
        order, why = max(nights, key=lambda order: nights[order]), "only so are they consecutive"
    elif "." in doubtful:
        order, why = "dmy", "they are written with dots"
    elif habit in fitting:
        order, why = habit, "the format or the file's other dates have it so"
    else:
        raise source.error(
            f"{quoted(doubtful)} could have the day or the month first.",
            'Set date_order = "dmy" or date_order = "mdy".',
            at=place(dates.index(doubtful)),
        )
    source.note(f"Dates are read {'day' if order == 'dmy' else 'month'} first: {why}.")
    return order, fitting[order]


def excel_time(source: Source, days: float) -> dt.datetime | dt.time:
    """Excel counts in days. Under two, they are a time of day."""
    moment = dt.datetime(1970, 1, 1) + dt.timedelta(-_EXCEL_DAYS_TO_1970, round(days * DAY_S))
    return moment.time() if days < 2 else moment.replace(tzinfo=source.options.zone)
