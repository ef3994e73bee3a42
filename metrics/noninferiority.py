"""Whether a candidate is worse than a baseline by more than a margin, from paired nights."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from .arrays import FloatArray, ratio
from .paired_tests import holm
from .subjects import Statistic, Subjects, jackknife, t_quantile
from .verdicts import FAIL, INCONCLUSIVE, PASS, TAIL, Interval

Row = dict[str, Any]
# What is better: a higher or a lower value, one nearer to zero, or one that has not moved.
HIGHER, LOWER, ZERO, SAME = "higher", "lower", "nearer zero", "unchanged"
# The loss is the largest, over the outer list, of the least of a * candidate + b * baseline. Each
# of these is smooth, which the jackknife needs and |candidate| - |baseline| is not.
_LOSS = {
    HIGHER: [[(-1, 1)]],
    LOWER: [[(1, -1)]],
    ZERO: [[(1, -1), (1, 1)], [(-1, -1), (-1, 1)]],
    SAME: [[(1, -1)], [(-1, 1)]],
}
_ENOUGH_FOR_LOSSES = 6  # fewer subjects all gain by chance more often than one time in 40
_ENOUGH_FOR_CAP = 12  # of fewer, too often all lose by chance, and capped they show no spread
_NOTHING = {"nights": 0, "subjects": 0, "within": False} | dict.fromkeys(
    ("baseline", "candidate", "change", "low", "high", "p_value"), np.nan
)


class Check(NamedTuple):
    """One quantity on each night, NaN where it is undefined.

    With a `statistic`, each night holds sums instead, and the quantity is that of their total.
    """

    baseline: FloatArray
    candidate: FloatArray
    subjects: Subjects
    margin: float
    better: str = HIGHER
    weights: FloatArray | None = None  # of the nights in their mean
    statistic: Statistic | None = None
    least_spread: float = 0.0  # between subjects: a few that agree by chance prove no regression
    cap: float | None = None  # losses are also tested as if none were larger


def noninferiority(checks: Sequence[Check]) -> pd.DataFrame:
    """One row a check, all of them one family."""
    return judged([tested(check) for check in checks])


def judged(rows: Sequence[Row], share: float = 1.0) -> pd.DataFrame:
    """The verdicts of a family of `tested` checks, which has this share of the level 0.025.

    A check passes when its interval stays within the margin. That needs no correction, since all
    must pass. It fails when `p_holm`, the one-sided p of being worse than the margin adjusted over
    the family, is under 0.025. What no night changes cannot fail, and does not count in the family.
    """
    table = pd.DataFrame(rows)
    p = table["p_value"].to_numpy(dtype=float)
    unchanged = ((table["low"] == 0) & (table["high"] == 0) & (p == 1)).to_numpy()
    adjusted = np.minimum(holm(np.where(unchanged, np.nan, p)) / share, 1)
    table["p_holm"] = np.where(unchanged, 1, adjusted)
    within = table.pop("within")
    table["verdict"] = np.select([table["p_holm"] < TAIL, within], [FAIL, PASS], INCONCLUSIVE)
    return table


def tested(check: Check) -> Row:
    """`change` is candidate - baseline, with the jackknife's 95 % interval over subjects.

    Where nearer zero is better it is the change of the size, and where no change is, its own size.
    """
    sides = np.stack([check.baseline, check.candidate], axis=1)
    both = np.asarray(~np.isnan(sides).any(axis=tuple(range(1, sides.ndim))))
    if not both.any():
        return dict(_NOTHING)
    sides, subjects = sides[both], check.subjects.where(both)
    weights = np.ones(len(sides)) if check.weights is None else check.weights[both]
    statistic = check.statistic or _mean
    sums = subjects.sums(sides if check.statistic else _weighted(sides, weights))
    before, after = statistic(sums.sum(axis=0))
    terms = np.array(_LOSS[check.better], dtype=float)

    def losses(total: FloatArray) -> FloatArray:
        values = statistic(total)[..., None, None, :]
        return (terms[..., 0] * values[..., 1] + terms[..., 1] * values[..., 0]).round(12)

    loss, error = jackknife(losses, sums)
    if np.array_equal(sides[:, 0], sides[:, 1]):
        # What no night changes is unchanged, even in a study too small for an interval.
        loss = error = np.zeros((1, 1))
    row = _row(loss, error, subjects.count, check)
    if not check.statistic and subjects.count >= _ENOUGH_FOR_LOSSES:
        row |= _bounded((sides[:, ::-1] @ terms[0, 0]).round(12), weights, subjects, check, row)
    return _as_change(row, check) | {"baseline": before, "candidate": after, "nights": len(sides)}


def _bounded(
    losses: FloatArray, weights: FloatArray, subjects: Subjects, check: Check, row: Row
) -> Row:
    """One night that changes much widens the interval on both sides.

    The mean loss is never above that of the losses alone, nor below that of capped losses. So their
    bounds hold too: improving a night cannot cost a pass, nor wrecking one hide a regression.
    """

    def of(values: FloatArray, least_spread: float) -> Row:
        mean, error = jackknife(_mean, subjects.sums(_weighted(values[:, None], weights)))
        error = np.maximum(error, least_spread / subjects.count**0.5)
        return _row(mean[None], error[None], subjects.count, check)

    bounds = {"high": min(row["high"], of(np.maximum(losses, 0), 0)["high"])}
    if check.cap and subjects.count >= _ENOUGH_FOR_CAP and losses.max() > check.cap:
        capped = of(np.minimum(losses, check.cap), check.cap / 3)
        bounds["low"] = max(row["low"], capped["low"])
        bounds["p_value"] = min(row["p_value"], 2 * capped["p_value"])
    return bounds


def unpaired(
    baseline: Interval, candidate: Interval, subjects: int, margin: float, better: str
) -> Row:
    """From two runs' own estimates, as if their subjects were different ones: a wide interval."""
    check = Check(np.empty(0), np.empty(0), Subjects.of([]), margin, better)
    terms = np.array(_LOSS[better], dtype=float)
    loss = terms @ [candidate.value, baseline.value]
    half = np.hypot(*(np.maximum(s.high - s.value, s.value - s.low) for s in (baseline, candidate)))
    if np.allclose(baseline, candidate, rtol=1e-12, atol=0, equal_nan=True):
        loss, half = np.zeros((1, 1)), 0.0
    error = ratio(half, t_quantile(subjects - 1)) if half else 0.0
    row = _as_change(_row(loss, np.full_like(loss, error), subjects, check), check)
    return row | {"baseline": baseline.value, "candidate": candidate.value}


def _weighted(values: FloatArray, weights: FloatArray) -> FloatArray:
    return np.stack(np.broadcast_arrays(values * weights[:, None], weights[:, None]), axis=-1)


def _mean(total: FloatArray) -> FloatArray:
    return ratio(total[..., 0], total[..., 1])


def _row(loss: FloatArray, error: FloatArray, subjects: int, check: Check) -> Row:
    """In terms of the loss, whose terms lie as in `_LOSS`."""
    half = np.where(error == 0, 0, t_quantile(subjects - 1) * error)
    floored = np.maximum(error, check.least_spread / max(subjects, 1) ** 0.5)
    smooth = stdtr(max(subjects - 1, 1), ratio(check.margin - loss, floored))
    p = np.where((floored == 0) | ((loss == 0) & (error == 0)), loss <= check.margin, smooth)
    value, low, high = (float(each.min(axis=1).max()) for each in (loss, loss - half, loss + half))
    p_value = float(p.max(axis=1).min())
    return {"change": value, "low": low, "high": high, "p_value": p_value, "subjects": subjects}


def _as_change(row: Row, check: Check) -> Row:
    value, low, high = row["change"], row["low"], row["high"]
    ends = (-value, -high, -low) if check.better == HIGHER else (value, low, high)
    named = {key: end + 0.0 for key, end in zip(("change", "low", "high"), ends, strict=True)}
    return row | named | {"within": bool(high <= check.margin)}
