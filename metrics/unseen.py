"""Allowance for the subjects that a small study did not see.

Real devices go grossly wrong on a few people. Most small studies hold none of them, look normal,
and give an interval that is too narrow whatever its method. So a pass must also hold over these
wider ranges, which close in on the 95 % interval as the study grows.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .arrays import FloatArray, ratio
from .measures import MEASURES
from .verdicts import Interval, limit_factor, rescaled

LEAST_SUBJECTS = 5
Guard = Callable[[int], Interval]  # from a number of subjects to the range that a pass must hold

# About the largest errors of a night in BOAS and DOD-H. docs/gates.md gives what they achieve.
_GROSS_BY_UNIT = {"min": 120.0, "%": 25.0, "count": 25.0, "/h": 4.0}
_GROSS = {"SOL": 90.0, "SO": 90.0} | dict.fromkeys(
    ("LPS", "SOL_5MIN", "REM_LATENCY", "REM_LATENCY_TIB"), 240.0
)
_GROSS_SHARE = 0.5


def gross_error(measure: str, reference_sd: float = 0) -> float:
    """For a measure that is not one of ours, twice the SD of the reference's values."""
    unit = MEASURES[measure].unit if measure in MEASURES else ""
    return _GROSS.get(measure) or _GROSS_BY_UNIT.get(unit, 2 * reference_sd)


def mean_reach(gross: float, subjects: int) -> float:
    """How far two more subjects with a gross error would move a mean."""
    return 2 * gross / (subjects + 2)


def limit_reach(sd: ArrayLike, gross: float, subjects: int) -> FloatArray:
    """From the bias to a limit's outer bound, were one more subject's error gross."""
    return limit_factor(subjects) * np.sqrt(np.square(sd) + gross**2 / (subjects + 1))


def measure_guard(
    found: Interval, column: str, subjects: int, *, gross: float, bias: float, sd: float
) -> Guard | None:
    """For a column of `agreement`; None for one that is not in the measure's unit."""

    def guard(size: int) -> Interval:
        value, low, high = rescaled(found, subjects, size)
        ends = [low, high]
        if column in ("bias", "mae"):
            reach = mean_reach(gross, size)
            ends += [value + reach, value - reach * (column == "bias")]
        else:
            side = 1 if column == "loa_upper" else -1
            ends.append(bias + side * float(limit_reach(sd, gross, size)))
        return Interval(value, min(ends), max(ends))

    return guard if column in ("bias", "mae", "loa_lower", "loa_upper") else None


def chance_subject(matrices: FloatArray) -> FloatArray:
    """Someone with as much of each stage as any subject, on whom the device does but guess."""
    said = matrices.sum(axis=(0, 1))
    return np.outer(matrices.sum(axis=2).max(axis=0), ratio(said, said.sum()))


def epoch_guard(found: Interval, subjects: int, shift: float, *, both_ways: bool) -> Guard:
    """`shift` is how far a `chance_subject` moves the estimate. Higher is better, or neither."""

    def guard(size: int) -> Interval:
        value, low, high = rescaled(found, subjects, size)
        moved = shift * (subjects + 1) / (size + 1)
        reach = max(value - low + moved, _GROSS_SHARE / (size + 1))
        if both_ways:
            return Interval(value, max(value - reach, -1), min(value + reach, 1))
        return Interval(value, max(value - reach, min(low, 0)), high)

    return guard
