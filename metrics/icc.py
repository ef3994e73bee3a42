"""Intraclass correlations of two raters (McGraw and Wong 1996), from sums by subject."""

import numpy as np
from scipy.special import fdtri

from .arrays import FloatArray, ratio
from .regression import Moments, PairedSums, clustered_correlation
from .subjects import LEVEL, Estimate, Subjects

# One-way, absolute agreement and consistency; of a single rating and of the mean of both.
FORMS = ("ICC(1,1)", "ICC(A,1)", "ICC(C,1)", "ICC(1,k)", "ICC(A,k)", "ICC(C,k)")


def _mean_squares(m: Moments) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Between nights, between raters, residual, and within nights."""
    rows = ratio(np.maximum(m.xx + m.yy + 2 * m.xy, 0), 2 * (m.n - 1))
    error = ratio(np.maximum(m.xx + m.yy - 2 * m.xy, 0), 2 * (m.n - 1))
    raters = m.n * (m.x - m.y) ** 2 / 2
    return rows, raters, error, ratio(raters + (m.n - 1) * error, m.n)


def _single_forms(m: Moments) -> FloatArray:
    rows, raters, error, within = _mean_squares(m)
    forms = [
        ratio(rows - within, rows + within),
        ratio(rows - error, rows + error + 2 * ratio(raters - error, m.n)),
        ratio(rows - error, rows + error),
    ]
    return np.where((m.xx + m.yy > 0)[..., None], np.stack(forms, axis=-1), np.nan)


def _f_intervals(m: Moments) -> Estimate:
    value, n, tail = _single_forms(m), m.n, (1 + LEVEL) / 2
    rows, raters, error, within = _mean_squares(m)
    a = ratio(2 * value[..., 1], n * (1 - value[..., 1]))
    b = 1 + a * (n - 1)
    df = ratio((a * raters + b * error) ** 2, (a * raters) ** 2 + ratio((b * error) ** 2, n - 1))
    freedoms = np.stack([n, df, n - 1], axis=-1)
    noise = np.stack([within, error, error], axis=-1)
    extra = ratio(2 * (raters - error), n)[..., None] * [0, 1, 0]
    rows, between_df = rows[..., None], n[..., None] - 1

    def bound(scaled: FloatArray) -> FloatArray:
        found = ratio(scaled - noise, scaled + noise + extra)
        return np.where((within[..., None] > 0) & ~np.isnan(value), found, value)

    low = bound(ratio(rows, fdtri(between_df, freedoms, tail)))
    return Estimate(value, low, bound(rows * fdtri(freedoms, between_df, tail)))


def intraclass(x: FloatArray, y: FloatArray, subjects: Subjects) -> Estimate:
    """Each of `FORMS`, with F intervals, or the jackknife's where subjects have several nights."""
    paired = PairedSums(x, y, subjects)
    if len(x) < 3:
        return Estimate(*np.full((3, *x.shape[1:], len(FORMS)), np.nan))
    single = _f_intervals(paired.whole)
    if subjects.repeated:
        single = clustered_correlation(
            lambda sums: _single_forms(paired.moments(sums)), paired.sums, single
        )
    both = np.array(single)
    return Estimate(*np.concatenate([both, ratio(2 * both, np.maximum(1 + both, 0))], axis=-1))
