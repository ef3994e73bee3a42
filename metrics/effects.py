"""The effect of one covariate on a nightly outcome, with the subject as the cluster."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .arrays import FloatArray, ratio
from .subjects import Subjects, jackknife, t_estimate, two_sided_p

LEAST_SUBJECTS, LEAST_IN_LEVEL = 6, 3
Row = dict[str, Any]


def effects(outcome: FloatArray, covariate: pd.Series, subjects: Subjects) -> Iterator[Row]:
    """For a number, the change with each unit; else each level against the commonest."""
    known = ~np.isnan(outcome) & covariate.notna().to_numpy()
    if pd.api.types.is_numeric_dtype(covariate):
        yield _effect(outcome[known], covariate.to_numpy(float)[known], subjects.where(known))
        return
    counts = covariate.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    for level in sorted(counts.index[1:]):
        rows = known & covariate.isin([level, counts.index[0]]).to_numpy()
        marked = (covariate == level).to_numpy(float)[rows]
        found = _effect(outcome[rows], marked, subjects.where(rows))
        yield {"level": level, "versus": counts.index[0]} | found


def _effect(y: FloatArray, x: FloatArray, subjects: Subjects) -> Row:
    """Least squares. Its error is the largest of those that apply, as each alone is too small
    in some small studies: the usual one, the clustered one, and the jackknife's over subjects.
    """
    from statsmodels.regression.linear_model import OLS

    row: Row = {"n": len(y), "subjects": subjects.count}
    if subjects.count < LEAST_SUBJECTS:
        return row | {"note": f"it needs {LEAST_SUBJECTS} subjects"}
    values, df = np.unique(x), subjects.count - 2
    if len(values) < 2 or np.ptp(y) < 1e-9:
        return row | {"note": "the covariate or the outcome does not vary"}
    if len(values) == 2:  # the smaller group's spread may be what decides
        df = min(subjects.where(x == value).count for value in values) - 1
        if df + 1 < LEAST_IN_LEVEL:
            return row | {"note": f"it needs {LEAST_IN_LEVEL} subjects at each level"}
    if np.allclose(subjects.means(x)[subjects.index], x, rtol=1e-12):  # a trait of the person
        x, y, subjects = subjects.means(x), subjects.means(y), Subjects.of(range(subjects.count))
    x, y = x - x.mean(), y - y.mean()
    model = OLS(y, np.column_stack([np.ones(len(x)), x]))
    usual, clustered = (
        model.fit(),
        model.fit(cov_type="cluster", cov_kwds={"groups": subjects.index}),
    )
    sums = subjects.sums(np.column_stack([np.ones(len(x)), x, y, x * x, x * y]))
    error = np.nanmax([usual.bse[1], clustered.bse[1], jackknife(_slope, sums)[1]])
    slope, low, high = map(float, t_estimate(usual.params[1], error, df))
    p = float(two_sided_p(slope / max(error, 1e-300), df))
    return row | {"estimate": slope, "low": low, "high": high, "p_value": p}


def _slope(sums: FloatArray) -> FloatArray:
    n, x, y, xx, xy = np.moveaxis(sums, -1, 0)
    return ratio(n * xy - x * y, n * xx - x * x)
