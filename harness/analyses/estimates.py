"""What a criterion asks of an analysis, and what it gets back."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from math import inf, nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...metrics.unseen import Guard
from ...metrics.verdicts import Interval
from ...reports.results import Row
from .cohort import LOST, USED, Cohort, Group

COUNTS = ("n", "subjects", "nights", "windows")  # exact, and so judged without an interval
DATA_LOSS = "data_loss"
FREE_NIGHTS = 1  # any study may lose so many by accident


class Question(NamedTuple):
    """One column of one metric for one device, with the criterion's options."""

    name: str
    family: str
    of: str
    column: str
    device: str
    default_scheme: str | None = None  # the criteria file's
    scheme: str | None = None
    aggregate: str | None = None
    group_by: str | None = None
    group: str | None = None
    reference: str | None = None
    tolerance: float | None = None
    assume: str | None = None
    threshold: float | None = None
    covariate: str | None = None


class Shortfall(NamedTuple):
    """A share of what the reference defined, for which the device gave nothing."""

    share: float
    text: str
    excused_by: tuple[str, ...] = ()  # metrics whose criteria, if they pass, allow a larger share
    if_wrong: Interval | None = None  # the estimate, had the device gone grossly wrong there


class Support(NamedTuple):
    subjects: int = 0
    nights: int = 0
    hours: float = nan

    @classmethod
    def of(cls, nights: pd.DataFrame) -> "Support":
        return cls(nights["subject"].nunique(), len(nights), nights["hours"].sum(min_count=1))


@dataclass
class Finding:
    """An estimate, what it rests on, and what else a pass depends on."""

    found: Interval = field(default_factory=Interval)
    support: Support = field(default_factory=Support)
    scope: dict[str, str] = field(default_factory=dict)
    note: str | None = None
    interval_with: Callable[[int], Interval] | None = None  # where it does not shrink as t's does
    guard: Guard | None = None
    second: tuple[str, "Finding"] | None = None  # on a basis that charges gaps, with its name
    behind_gaps: Interval | None = None  # what the estimate could be, had the gaps been filled
    shortfalls: list[Shortfall] = field(default_factory=list)

    @property
    def subjects(self) -> int:
        return self.support.subjects


Estimator = Callable[[Question], Iterable[Finding]]


def from_tables(cohort: Cohort) -> Estimator:
    """For metrics whose family is a table with `device`, COLUMN, COLUMN_low and COLUMN_high.

    `of` picks rows by `measure`, `stage` or `signal`; of rows by `subject`, that of ALL counts.
    Every row that is left must pass. Groups are in the table FAMILY_by_group.
    """

    def findings(asked: Question) -> Iterator[Finding]:
        for group in cohort.groups(asked.group_by, asked.group):
            own = cohort.rows(asked.family, group, device=asked.device)
            keys = [key for key in ("measure", "stage", "signal") if own and key in own[0]]
            own = [row for row in own if not keys or asked.of in [row[key] for key in keys]]
            pooled = [row for row in own if row.get("subject", "ALL") == "ALL"]
            if not pooled:
                yield absent(cohort, asked.device, group, asked.of)
            for row in pooled:
                used = Support.of(cohort.nights(asked.device, group, USED))
                subjects = row.get("subjects", len(own) - len(pooled) or used.subjects)
                nights = min(int(row.get("nights", row.get("n", used.nights)) or 0), used.nights)
                hours = used.hours if nights == used.nights else nan
                found = column_of(row, asked.column)
                support = Support(min(int(subjects), nights), nights, hours)
                lacking = shortfalls(cohort, asked.device, group)
                yield Finding(found, support, {**group}, reason(row, found), shortfalls=lacking)

    return findings


def absent(cohort: Cohort, device: str, group: Group, what: str) -> Finding:
    unused = len(cohort.nights(device, group)) and not len(cohort.nights(device, group, USED))
    note = "no night could be used" if unused else f"the run has no {what} for this device"
    return Finding(scope={**group}, note=note)


def shortfalls(
    cohort: Cohort,
    device: str,
    group: Group,
    undefined: int = 0,
    defined: int = 0,
    with_wrong_nights: Callable[[int], Interval] | None = None,
) -> list[Shortfall]:
    """Its lost nights, and the `undefined` of the `defined` nights that have a reference value."""
    lost, used = (len(cohort.nights(device, group, fate)) for fate in (LOST, USED))
    found = []
    if undefined:
        text = f"the device gives no value on {undefined} of the {defined} nights that have one"
        found.append(Shortfall(undefined / defined, text))
    if lost:
        text = f"the device lost {lost} of {lost + used} nights"
        text += f" and gives no value on {undefined} more" * bool(undefined)
        found.append(Shortfall((lost + undefined) / (lost + used), text, (DATA_LOSS,)))
    if with_wrong_nights and (charged := lost + undefined - FREE_NIGHTS) > 0:
        found[-1] = found[-1]._replace(if_wrong=with_wrong_nights(charged))
    return found


def unbounded(count: int) -> Interval:
    """For `with_wrong_nights`, where so many wrong nights could give any estimate."""
    return Interval(0.0, -inf, inf)


def column_of(row: Row, column: str) -> Interval:
    keys = [column + end * (column not in COUNTS) for end in ("", "_low", "_high")]
    return Interval(*(nan if pd.isna(row.get(key)) else float(row[key]) for key in keys))


def exact(count: float) -> Interval:
    return Interval(*[float(count)] * 3)


def reason(row: Row, found: Interval) -> str | None:
    """Why there is no interval, if there is none."""
    if not np.isnan(found).any():
        return None
    if isinstance(row.get("note"), str):
        return row["note"]
    return "undefined in this run" if np.isnan(found.value) else "too few subjects for an interval"
