"""Whether an estimate meets a requirement, judged by its whole 95 % interval."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from math import inf, isnan, nan
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv, nctdtrit

from .arrays import BoolArray
from .bland_altman import Z
from .subjects import LEVEL, Subjects, t_quantile

PASS, FAIL, INCONCLUSIVE = "pass", "fail", "inconclusive"
MOST_SUBJECTS = 100_000
TAIL = (1 - LEVEL) / 2


class Interval(NamedTuple):
    value: float = nan
    low: float = nan
    high: float = nan


class Range(NamedTuple):
    """The values that a requirement allows, both ends included."""

    least: float = -inf
    most: float = inf


def verdict(found: Interval, allowed: Range) -> str:
    if any(map(isnan, found)):
        return INCONCLUSIVE
    if allowed.least <= found.low and found.high <= allowed.most:
        return PASS
    return FAIL if found.high < allowed.least or found.low > allowed.most else INCONCLUSIVE


def overall(verdicts: Iterable[str]) -> str:
    """One failure fails the whole, and nothing passes on no evidence."""
    given = set(verdicts)
    return FAIL if FAIL in given else PASS if given == {PASS} else INCONCLUSIVE


def subjects_to_settle(
    interval_with: Callable[[int], Interval], subjects: int, allowed: Range
) -> int | None:
    """How many more subjects would give a verdict, or None if no study of any sane size would."""
    sizes = range(subjects + 1, subjects + MOST_SUBJECTS)
    first = bisect_left(
        sizes, True, key=lambda size: verdict(interval_with(size), allowed) != INCONCLUSIVE
    )
    return first + 1 if first < len(sizes) else None


def rescaled(found: Interval, subjects: int, size: int) -> Interval:
    """The interval that `size` subjects would give, with the same estimate and spread."""
    factor = float(t_quantile(size - 1) / t_quantile(subjects - 1)) * (subjects / size) ** 0.5
    return Interval(*(found.value + factor * (part - found.value) for part in found))


@lru_cache(maxsize=1024)
def limit_factor(subjects: int, probability: float = 1 - TAIL) -> float:
    """k such that mean + k SD lies above the true upper limit of agreement with this probability.

    Exact for normal differences: the limit is a quantile, so its bounds are a noncentral t's.
    """
    root = subjects**0.5
    return float(nctdtrit(subjects - 1, Z * root, probability)) / root


def cautious_interval(row: Mapping[str, Any], column: str) -> Interval:
    """A column of the agreement table, within the widest of the intervals that apply to it.

    Each alone passes too many devices in a small study: the bootstrap is too narrow, Bland and
    Altman's interval of a limit is too short on its outer side, and so is the t interval of a
    mean absolute error on its upper side.
    """
    value, *bounds = (float(row.get(column + end, nan)) for end in ("", "_low", "_high"))
    if np.isnan([value, *bounds]).any():
        return Interval(value)
    if row["interval"] == "bootstrap":
        bounds += [row.get(f"{column}_boot_{side}", nan) for side in ("low", "high")]
    if column in ("loa_lower", "loa_upper") and row["n"] == row["subjects"]:
        spread = row["sd"] if column == "loa_upper" else -row["sd"]
        bounds += [row["bias"] + spread * limit_factor(row["n"], p) for p in (TAIL, 1 - TAIL)]
    if column == "mae" and value > 0:
        # The t interval of 1 / mae, which has no end where one night dominates: hence the cap.
        bounds.append(value / max(2 - bounds[1] / value, 0.1))
    return Interval(value, float(np.nanmin(bounds)), float(np.nanmax(bounds)))


def share_of_nights(marked: BoolArray, subjects: Subjects, size: int | None = None) -> Interval:
    """Clopper and Pearson's interval, as if each subject's nights all went the same way.

    With `size`, the interval that so many subjects would give for the same share.
    """
    nights, share = np.bincount(subjects.index), float(marked.mean())
    trials = nights.sum() ** 2 / (nights**2).sum() * (size or subjects.count) / subjects.count
    hits, misses = trials * share, trials * (1 - share)
    low = float(betaincinv(hits, misses + 1, TAIL)) if hits else 0.0
    high = float(betaincinv(hits + 1, misses, 1 - TAIL)) if misses else 1.0
    return Interval(share, low, high)
