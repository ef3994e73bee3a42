"""Columns of nightly values as numbers, in our units."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...metrics.arrays import FloatArray
from ..cells.table import Column, Table
from ..errors import quoted
from ..values.durations import UNIT_S, spelt_seconds
from ..values.numbers import is_missing, parse_number
from .names import Named, unit_of

_HOURS_MINUTES = re.compile(r"(\d{1,2}):([0-5]\d)")
_THOUSANDS = re.compile(r"[1-9]\d?[.,]\d{3}")
_NO_VALUE = {"missing", "nodata", "no data", "#n/a", "#value!", "#div/0!", "nat"}
_CODES = (-1, -9, -99, -999, -9999, 9999)
_WHOLE_NIGHT = ("TST", "TIB", "SPT")
_SIGNED = ("SO", "FINAL_AWAKENING")  # a device's night may begin before lights off
_DAY_MIN = 1440
_LONG = (*_WHOLE_NIGHT, "LIGHT", "NREM", "N2")


class Amounts(NamedTuple):
    values: FloatArray
    unit: str | None  # as the name or the cells state it


def most_hours(measure: str) -> float:
    """Lengths that never exceed this are hours rather than minutes."""
    return 16 if measure in _LONG else 5


def is_blank(text: str) -> bool:
    return is_missing(text) or text.casefold() in _NO_VALUE


def is_numeric(column: Column) -> bool:
    """Most of its values are: one slip must be refused, not turn the column into text."""
    given = [text for text in column.values if not is_blank(text)]
    numbers = sum(parse_number(text.rstrip("% ")) is not None for text in given)
    return 2 * numbers >= len(given)


def amounts(table: Table, column: Column, named: Named) -> Amounts:
    """Also from cells that carry their unit: '7:32', '7h 32min', '88 %'."""
    texts = ["" if is_blank(text) else text for text in column.values]
    unit = named.unit
    if unit_of(named.measure) == "min":
        spelt = [_minutes(text) for text in texts]
        if any(each is not None for each in spelt):
            bare = [t for t, own in zip(texts, spelt, strict=True) if own is None and t.strip("0")]
            if bare and (unit not in UNIT_S or parse_number(bare[0]) is None):
                raise table.source.error(
                    f"{quoted(bare[0])} under {quoted(column.name)} is not written like the "
                    "other lengths of time.",
                    "Write all as hours:minutes, or all as numbers.",
                    line=table.line_of(column, bare[0]),
                )
            per_minute = 60 / UNIT_S.get(unit or "", 60)
            texts = [
                t if own is None else f"{own * per_minute:.6f}"
                for t, own in zip(texts, spelt, strict=True)
            ]
            unit = unit if unit in UNIT_S else "min"
        elif unit == "s" and all(_THOUSANDS.fullmatch(t) for t in texts if {*t} & {*".,"}):
            texts = [re.sub("[.,]", "", text) for text in texts]  # no sleep is timed to the ms
    elif any(text.endswith("%") for text in texts):
        texts, unit = [text.rstrip("% ") for text in texts], "%"
    cleaned = Column(column.name, texts, column.index)
    return Amounts(table.numbers(cleaned, allow_missing=True), unit)


def _minutes(text: str) -> float | None:
    if match := _HOURS_MINUTES.fullmatch(text):
        return 60.0 * int(match[1]) + int(match[2])
    seconds = spelt_seconds(text)
    return None if seconds is None else seconds / 60


def converted(table: Table, found: Mapping[str, Amounts], whose: str = "") -> dict[str, FloatArray]:
    """One source's measures in minutes and percent. A whole night's size tells an unstated unit."""
    source, of = table.source, f" of {whose}" * bool(whose)
    found = {
        name: own._replace(values=_without_codes(table, name, own.values, of))
        for name, own in found.items()
    }
    bare = (found[name] for name in _WHOLE_NIGHT if name in found and not found[name].unit)
    usual = next(filter(None, (_unit_by_size(own.values) for own in bare)), None)
    in_hours = any(found[name].unit == "h" for name in _WHOLE_NIGHT if name in found)
    usual = usual or ("h" if in_hours else "min")
    result = {}
    for name, (values, stated) in found.items():
        given = values[~np.isnan(values)]
        if unit_of(name) == "min" and len(given):
            unit = stated if stated in UNIT_S else _unstated(name, given, usual)
            if unit == "h" and _may_be_clock(given):
                source.doubt(
                    "units",
                    f"{name}{of} is read as decimal hours, but no decimals reach .60. If 7.30 "
                    "means 7 h 30 min, write 7:30.",
                )
            if unit != "min":
                values = values * UNIT_S[unit] / 60
                if stated:
                    source.note(f"{name}{of} is converted from {unit} to minutes.")
                else:
                    source.warn(f"{name}{of} states no unit, and by its size is taken as {unit}.")
        elif unit_of(name) == "%" and len(given) and 0 < given.max() <= 1 + (name == "SE") / 2:
            values = values * 100
            source.note(f"{name}{of} is a share of 1, and is converted to percent.")
        result[name] = values
    return result


def _may_be_clock(hours: FloatArray) -> bool:
    """Ten decimal hours all end under .60 in fewer than 1 of 100 tables."""
    hundredths = np.unique(hours * 100).round(6) % 100
    uneven = np.count_nonzero(hundredths % 25)
    return bool(uneven >= 10 and hundredths.max() < 60 and not (hundredths % 1).any())


def _without_codes(table: Table, name: str, values: FloatArray, of: str) -> FloatArray:
    """No length, share or index is negative: -1 and -999 stand for no value."""
    coded = np.isin(values, _CODES)
    if not unit_of(name) or name in _SIGNED or not coded.any():
        return values
    table.source.warn(f"{name}{of} has {values[coded][0]:g}, which is taken as no value.")
    return np.where(coded, np.nan, values)


def _unit_by_size(values: FloatArray) -> str | None:
    if not len(given := values[values > 0]):
        return None
    middle = np.median(given)
    if middle > _DAY_MIN:
        return "ms" if middle > 60 * _DAY_MIN else "s"
    return "h" if given.max() <= 24 and middle >= 3 else "min"


def _unstated(name: str, given: FloatArray, usual: str) -> str:
    """Beside hours of sleep, diaries give latency and wake in minutes."""
    if name in _WHOLE_NIGHT:
        return _unit_by_size(given) or usual
    if usual == "h":
        return "h" if given.max() <= most_hours(name) and (given % 1).any() else "min"
    return usual
