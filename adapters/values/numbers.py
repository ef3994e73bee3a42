"""Numbers as people and spreadsheets write them."""

import math
import re

from .labels import name_key

_PLAIN = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d{1,3})?")
_GROUPED = re.compile(r"[+-]?\d{1,3}([ ',.\u00a0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_GROUP_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_MISSING = {"", "na", "nan", "null", "none"}


def is_missing(text: str) -> bool:
    return name_key(text) in _MISSING


def parse_number(text: str) -> float | None:
    """'1.5', '1,5', '1e3' or '1 234,5' as a number; NaN if missing; None if it is no number."""
    text = text.strip().replace("\u2212", "-")
    if _PLAIN.fullmatch(text):
        number = float(text.replace(",", "."))
        return number if math.isfinite(number) else None
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped[1], "").replace(",", "."))
    return math.nan if is_missing(text) else None


def without_grouping(texts: list[str]) -> list[str] | None:
    """A column's values with '1,020' settled as 1020 or 1.02, or None if nothing settles it.

    The other values tell: '0,500' or '12,5' show a decimal mark, '1,020.5' shows grouping, and so
    does a column whose values have the mark only from 1000 on.
    """
    doubtful = [match for text in texts if (match := _GROUP_OR_DECIMAL.fullmatch(text))]
    if not doubtful:
        return texts
    mark = doubtful[0][1]
    others = [text for text in texts if not _GROUP_OR_DECIMAL.fullmatch(text) and text]
    if any(mark in text and _PLAIN.fullmatch(text) for text in others):
        return texts
    if any(_GROUPED.fullmatch(text) for text in others):
        return [text.replace(mark, "") for text in texts]
    whole = [text.lstrip("+-") for text in others if _PLAIN.fullmatch(text)]
    if sum(len(re.split("[.,]", text)[0]) == 3 for text in whole) >= 3:
        hundreds_have_decimals = any(len(m[0].lstrip("+-")) == 7 for m in doubtful)
        if not hundreds_have_decimals and all(len(re.split("[.,]", t)[0]) < 4 for t in whole):
            return [text.replace(mark, "") for text in texts]
    return texts if mark == "." or len(doubtful) == len(texts) else None
