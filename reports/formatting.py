"""Numbers and lists as a page shows them. Nothing is rounded before it gets here."""

import math
from collections.abc import Iterable, Mapping
from string import ascii_lowercase
from typing import Any, NamedTuple

import pandas as pd

DASH = "\N{EN DASH}"
MINUS = "\N{MINUS SIGN}"


def missing(value: Any) -> bool:
    return bool(pd.isna(value))


def number(value: float | None, digits: int = 0, *, signed: bool = False) -> str:
    """A dash where there is no value, and no sign on what rounds to zero."""
    if value is None or missing(value):
        return DASH
    text = f"{abs(value):,.{digits}f}".replace("inf", "\N{INFINITY}")
    if not text.strip("0.,"):
        return text
    return (MINUS if value < 0 else "+" * signed) + text


def percent(share: float | None, digits: int = 1) -> str:
    """A share of 0-1, without the sign. Only all is 100, and only none is 0."""
    if share is None or missing(share):
        return DASH
    step = 10.0**-digits
    if 100 - step / 2 <= 100 * share < 100 - 1e-9:
        return ">" + number(100 - step, digits)
    if 1e-9 < 100 * share <= step / 2:
        return "<" + number(step, digits)
    return number(100 * share, digits)


def beside(value: float | None, threshold: float, digits: int) -> str:
    """With as many more digits as it takes to show on which side of a threshold it lies."""
    if value is None or missing(value):
        return DASH
    enough = (d for d in range(digits, digits + 4) if round(value, d) != threshold)
    return number(value, next(enough, digits))


def p_value(p: float | None) -> str:
    return "<0.001" if p is not None and not missing(p) and p < 0.001 else beside(p, 0.05, 3)


class Shown(NamedTuple):
    """An estimate in print. `interval` is empty where there is none."""

    value: str = DASH
    interval: str = ""
    bootstrap: bool = False

    @property
    def defined(self) -> bool:
        return self.value != DASH


def estimate(
    value: float,
    low: float,
    high: float,
    digits: int = 1,
    *,
    signed: bool = False,
    share: bool = False,
) -> Shown:
    """An interval too narrow for `digits` earns one more. A `share` is shown in percent."""
    bounded = not (missing(value) or missing(low) or missing(high))
    if bounded and 1e-9 < (high - low) * (100 if share else 1) < 2 * 10.0**-digits:
        digits += 1

    def text(each: float) -> str:
        return percent(each, digits) if share else number(each, digits, signed=signed)

    return Shown(text(value), f"[{text(low)}, {text(high)}]" if bounded else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (int(count) != 1)}"


def listing(items: Iterable[str], most: int = 100) -> str:
    """`a, b and c`, or `a, b and 7 more`."""
    names = list(items)
    if len(names) > most:
        names[most:] = [f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


class Footnotes:
    """Gives each distinct remark under one table a letter."""

    def __init__(self) -> None:
        self.letters: dict[str, str] = {}

    def mark(self, *notes: str | None) -> str:
        """The letters of these notes, each of which may hold several, divided by semicolons."""
        remarks = [part for note in notes if isinstance(note, str) for part in note.split("; ")]
        for remark in filter(None, remarks):
            laps, position = divmod(len(self.letters), len(ascii_lowercase))
            self.letters.setdefault(remark, ascii_lowercase[position] * (laps + 1))
        return ",".join(sorted({self.letters[remark] for remark in remarks if remark}))


def digits_for(row: Mapping[str, Any]) -> int:
    """Enough for two figures of the interval's width."""
    width = row["high"] - row["low"]
    return min(max(1 - math.floor(math.log10(width)), 0), 6) if width > 0 else 2


def step_of(row: Mapping[str, Any]) -> str:
    if missing(row["level"]):
        return f"with each unit of {row['covariate']}"
    return f"where {row['covariate']} is {row['level']}, against {row['versus']}"
