"""An index as a diagnosis: a value at or above a threshold is positive."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from .arrays import BoolArray, FloatArray
from .subjects import Subjects, t_quantile
from .verdicts import Interval, share_of_nights

INDICES = {
    "AHI": "Apnea-hypopnea index",
    "ODI": "Oxygen desaturation index",
    "RDI": "Respiratory disturbance index",
}
THRESHOLDS = {"AHI": [5.0, 15.0, 30.0]}
COLUMNS = ("sensitivity", "specificity", "ppv", "npv", "accuracy", "auc")
NO_VALUE = "no value"
MOST_ROC_POINTS = 500
_Z = 1.959964


def is_positive(values: FloatArray, threshold: float) -> BoolArray:
    return np.asarray(values.round(9) >= threshold)


def charged(truth: BoolArray, device: FloatArray) -> FloatArray:
    """With the worst answer on each night that has none."""
    return np.where(np.isnan(device), np.where(truth, -np.inf, np.inf), device)


def diagnosis(
    reference: FloatArray, device: FloatArray, subjects: Subjects, threshold: float
) -> dict[str, float]:
    """On the nights that the device answered; and as NAME_all on all, no answer being wrong."""
    truth, given = is_positive(reference, threshold), ~np.isnan(device)
    said, answered = is_positive(device, threshold)[given], subjects.where(given)
    row: dict[str, float] = {
        "threshold": threshold,
        "n": int(given.sum()),
        "subjects": answered.count,
        "missing": int((~given).sum()),
        "true_positive": int((truth[given] & said).sum()),
        "false_negative": int((truth[given] & ~said).sum()),
        "false_positive": int((~truth[given] & said).sum()),
        "true_negative": int((~truth[given] & ~said).sum()),
    }
    first = every = _estimates(truth[given], device[given], answered, threshold)
    if not given.all():
        every = _estimates(truth, charged(truth, device), subjects, threshold)
    for suffix, found in (("", first), ("_all", every)):
        for name, own in found.items():
            row |= {
                f"{name}{suffix}{e}": v for e, v in zip(("", "_low", "_high"), own, strict=True)
            }
    return row


def _estimates(
    truth: BoolArray, device: FloatArray, subjects: Subjects, threshold: float
) -> dict[str, Interval]:
    said = is_positive(device, threshold)
    right, among = truth == said, (truth, ~truth, said, ~said, np.ones_like(truth))
    shares = [
        share_of_nights(right[rows], subjects.where(rows)) if rows.any() else Interval()
        for rows in among
    ]
    return dict(zip(COLUMNS, [*shares, auc(truth, device, subjects)], strict=True))


def auc(truth: BoolArray, score: FloatArray, subjects: Subjects) -> Interval:
    """The chance that a positive night scores above a negative one, a tie counting half.

    The interval spans two. One is from the nights' placements, summed by subject, on the logit
    scale. That has no width at an area of 1, so the other is a score interval, from the area and
    the numbers of subjects alone.
    """
    if truth.all() or not truth.any():
        return Interval()

    def placed(own: FloatArray, others: FloatArray) -> FloatArray:
        others = np.sort(others)
        below = np.searchsorted(others, own, "left") + np.searchsorted(others, own, "right")
        return np.asarray(below / (2 * len(others)))

    above, under = placed(score[truth], score[~truth]), 1 - placed(score[~truth], score[truth])
    area, count = float(above.mean()), subjects.count
    if count < 3:
        return Interval(area)
    m, n = (subjects.where(rows).count for rows in (truth, ~truth))
    grid = np.linspace(0, 1, 10_001)
    shape = 1 + ((m + n) / 2 - 1) * ((1 - grid) / (2 - grid) + grid / (1 + grid))
    ends = [area, *grid[(grid - area) ** 2 <= _Z**2 * grid * (1 - grid) * shape / (m * n)]]
    if 0 < area < 1:
        pull = np.empty(len(truth))
        pull[truth], pull[~truth] = (above - area) / len(above), (under - area) / len(under)
        error = np.sqrt((subjects.sums(pull) ** 2).sum() * count / (count - 1))
        reach = float(t_quantile(count - 1)) * error / (area * (1 - area))
        ends += [area / (area + (1 - area) * np.exp(side * reach)) for side in (-1, 1)]
    return Interval(area, float(min(ends)), float(max(ends)))


def roc(reference: FloatArray, device: FloatArray, threshold: float) -> pd.DataFrame:
    """Sensitivity and specificity, were the device's values from `cutoff` up called positive."""
    given = ~np.isnan(device)
    truth, score = is_positive(reference, threshold)[given], device[given]
    if truth.all() or not truth.any():
        return pd.DataFrame()
    cutoffs = np.append(np.unique(score), np.inf)
    if len(cutoffs) > MOST_ROC_POINTS:
        cutoffs = cutoffs[np.linspace(0, len(cutoffs) - 1, MOST_ROC_POINTS, dtype=int)]
    missed, cleared = (
        np.searchsorted(np.sort(score[r]), cutoffs) / r.sum() for r in (truth, ~truth)
    )
    columns = {"cutoff": cutoffs, "sensitivity": 1 - missed, "specificity": cleared}
    return pd.DataFrame({"threshold": threshold, **columns})


def severity(
    reference: FloatArray, device: FloatArray, thresholds: Sequence[float]
) -> pd.DataFrame:
    """Nights by the reference's class and the device's, with their share of the reference's."""
    inner = [f"{low:g} to <{high:g}" for low, high in pairwise(thresholds)]
    names = [f"<{thresholds[0]:g}", *inner, f"{thresholds[-1]:g} or more", NO_VALUE]
    ours, theirs = (np.searchsorted(thresholds, v.round(9), "right") for v in (reference, device))
    counts = np.zeros((len(names) - 1, len(names)), dtype=np.int64)
    np.add.at(counts, (ours, np.where(np.isnan(device), len(names) - 1, theirs)), 1)
    totals = counts.sum(axis=1, keepdims=True)
    return pd.DataFrame(
        {
            "reference_class": np.repeat(names[:-1], len(names)),
            "device_class": np.tile(names, len(names) - 1),
            "nights": counts.ravel(),
            "share": (counts / np.where(totals, totals, np.nan)).ravel(),
        }
    )
