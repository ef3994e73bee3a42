"""The user's table of nights: subjects, lights, exclusions and covariates."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import product

from ...adapters.cells.archives import file_source
from ...adapters.cells.delimited import read_table
from ...adapters.cells.table import Column, Table
from ...adapters.errors import quoted
from ...adapters.options import Options
from ...adapters.source import Source
from ...adapters.stages.events import event_kind
from ...adapters.time.times import EXCEL_LAST_DAY, date_order_of, excel_time, parse_time
from ...adapters.values.dates import date_readings, split_stamp
from ...adapters.values.labels import name_key
from ...adapters.values.numbers import is_missing, parse_number
from .gsqs import GSQS, gsqs_totals
from .study_file import Study

# A clock reading, a date alone, or seconds from the reference's start.
Moment = dt.datetime | dt.date | dt.time | float
LIGHTS = ("lights_off", "lights_on")
_DATES = ("date", "wake_date")
_KEEP = {"", "0", "00", "false", "no", "n", "f", "na", "nan", "none", "include", "nein", "falsch"}
_DROP = {"1", "10", "true", "yes", "y", "t", "x", "exclude", "ja", "wahr"}


@dataclass
class NightRow:
    night: str | None
    subject: str | None
    line: int
    exclusion: str | None = None
    moments: dict[str, Moment] = field(default_factory=dict)  # lights, and sources' starts
    covariates: dict[str, str] = field(default_factory=dict)
    evening: dt.date | None = None  # only where no reference says when the night was
    by_date: bool = False  # the evening is a bare date, which may have meant the morning


@dataclass
class NightsTable:
    source: Source
    rows: list[NightRow]
    start_columns: set[str]  # the values of `start` options that name a column


def parse_moment(source: Source, text: str, *, at: str = "", order: str | None = None) -> Moment:
    number = parse_number(text)
    if date := date_readings(text).get("any"):
        return date
    if number is not None and abs(number) < 3e8:
        return number
    return parse_time(source, text, at=at, date_order=order)


def evening_of(moment: dt.datetime) -> dt.date:
    """A night runs from noon to noon."""
    return (moment - dt.timedelta(hours=12)).date()


def read_nights_table(
    study: Study, starts: Iterable[str], *, dated: bool = False
) -> NightsTable | None:
    """`dated` lets a row name its night by a date."""
    settings = study.settings
    if settings.nights is None:
        return None
    options = Options(timezone=settings.timezone, date_order=settings.date_order)
    source = file_source(study.folder / settings.nights, options, settings.nights)
    table = read_table(source, partial(_is_header, dated=dated))
    night, subject, exclude = (table.find(name) for name in ("night", "subject", "exclude"))
    nights, subjects = (
        column.cells if column else [""] * len(table) for column in (night, subject)
    )
    rows = [
        NightRow(own_night or None, own_subject or None, int(line))
        for own_night, own_subject, line in zip(nights, subjects, table.lines, strict=True)
    ]
    names = (*LIGHTS, *starts, *_DATES * dated)
    timed = {name: column for name in names if (column := table.find(name))}
    for name, column in timed.items():
        _read_moments(table, rows, name, column)
    _take_excel_lights(source, rows)
    for row in rows if dated else []:
        _date_row(source, row)
    _check_ids(
        source, rows, "night" if night or not subject or any(r.night for r in rows) else "subject"
    )
    for row, text in zip(rows, exclude.cells if exclude else [], strict=False):
        if name_key(text) not in _KEEP:
            why = "" if name_key(text) in _DROP else f": {text}"
            row.exclusion = f"excluded in the nights table{why}"
    for column in table.columns:
        if column.name and column not in (night, subject, exclude, *timed.values()):
            if event_kind(column.name) in LIGHTS:
                source.warn(
                    f"Column {quoted(column.name)} was not used: name it {event_kind(column.name)}."
                )
            for row, text in zip(rows, column.cells, strict=True):
                row.covariates[column.name] = "" if is_missing(text) else text
    totals = gsqs_totals(table, [not row.exclusion for row in rows])
    for row, total in zip(rows, totals or [], strict=False):
        row.covariates[GSQS] = total
    return NightsTable(source, rows, set(timed))


def _is_header(cells: Iterable[str], *, dated: bool) -> bool:
    names = ("night", "subject", *(*_DATES, "lights_off") * dated)
    return not set(map(name_key, names)).isdisjoint(map(name_key, cells))


def _date_row(source: Source, row: NightRow) -> None:
    """Give a row its evening, and an id from that if it has none."""
    for name in _DATES:
        if isinstance(row.moments.get(name), float | dt.time):
            raise source.error(f"{name} is no date.", "Write it as 2025-03-14.", line=row.line)
    off, date, morning = (row.moments.get(name) for name in ("lights_off", *_DATES))
    if isinstance(off, dt.datetime):
        row.evening = evening_of(off)
    elif isinstance(morning, dt.date):
        row.evening = dt.date.fromordinal(morning.toordinal() - 1)
    elif isinstance(date := date or date_readings(row.night or "").get("any"), dt.date):
        row.evening, row.by_date = dt.date.fromordinal(date.toordinal()), True
    if row.evening and not row.night:
        row.night = "_".join(filter(None, [row.subject, str(row.evening)]))


def _check_ids(source: Source, rows: list[NightRow], key: str) -> None:
    seen: dict[tuple[str | None, str | None], int] = {}
    for row in rows:
        if not getattr(row, key):
            raise source.error(f"the {key} is empty.", "Fill it in.", line=row.line)
        if (row.subject, row.night) in seen:
            raise source.error(
                f"{key} {quoted(getattr(row, key))} is on line {seen[row.subject, row.night]} too.",
                "Give each night one row, with its id in a column `night`.",
                line=row.line,
            )
        seen[row.subject, row.night] = row.line


def _read_moments(table: Table, rows: list[NightRow], name: str, column: Column) -> None:
    source = table.source
    dated = any((stamp := split_stamp(text)) and stamp.date for text in column.values)
    order = date_order_of(source, column.cells, table.lines) if dated else None
    for row, text in zip(rows, column.cells, strict=True):
        if is_missing(text):
            continue
        moment = parse_moment(source, text, at=f"line {row.line}", order=order)
        if name in LIGHTS and type(moment) is dt.date:
            raise source.error(f"{name} has a date but no time.", "Add the time.", line=row.line)
        row.moments[name] = moment


def _take_excel_lights(source: Source, rows: list[NightRow]) -> None:
    """Lights that are under 2 s apart on every night are days, as Excel stores times."""
    pairs = [[row.moments.get(name) for name in LIGHTS] for row in rows]
    spans = [on - off for off, on in pairs if isinstance(on, float) and isinstance(off, float)]
    if not spans or not all(0 < abs(span) < 2 for span in spans):
        return
    source.note("Lights are read as Excel dates or times.")
    for row, name in product(rows, LIGHTS):
        if isinstance(days := row.moments.get(name), float) and 0 <= days < EXCEL_LAST_DAY:
            row.moments[name] = excel_time(source, days)
