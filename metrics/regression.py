"""Straight lines and correlations of paired values, from their sums.

They are ours because leaving out or resampling subjects is arithmetic on sums by subject.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from .arrays import FloatArray, ratio
from .subjects import (
    LEVEL,
    Estimate,
    Resampling,
    Statistic,
    Subjects,
    bootstrap,
    jackknife,
    jackknife_estimate,
    t_estimate,
    two_sided_p,
)

_NEARLY_ONE = 1 - 1e-12


class Moments(NamedTuple):
    """Means, and sums of squares and products about them."""

    n: FloatArray
    x: FloatArray
    y: FloatArray
    xx: FloatArray
    yy: FloatArray
    xy: FloatArray

    @property
    def r(self) -> FloatArray:
        return ratio(self.xy, np.sqrt(self.xx * self.yy)).clip(-1, 1)


class PairedSums:
    """Each subject's sums of two variables, and the moments that any total of them gives."""

    def __init__(self, x: FloatArray, y: FloatArray, subjects: Subjects) -> None:
        self.centre = np.median(x, axis=0), np.median(y, axis=0)
        u, v = x - self.centre[0], y - self.centre[1]
        self.sums = subjects.sums(np.stack([np.ones_like(u), u, v, u * u, v * v, u * v], axis=-1))
        self.whole = self.moments(self.sums.sum(axis=0))

    def moments(self, totals: FloatArray) -> Moments:
        n, u, v, uu, vv, uv = np.moveaxis(totals, -1, 0)
        xx, yy = uu - ratio(u * u, n), vv - ratio(v * v, n)
        # What rounding leaves of a variance of zero must not become a slope.
        xx, yy = np.where(xx > 1e-9 * (1 + uu), xx, 0), np.where(yy > 1e-9 * (1 + vv), yy, 0)
        xy = (uv - ratio(u * v, n)) * (xx * yy > 0)
        return Moments(n, ratio(u, n) + self.centre[0], ratio(v, n) + self.centre[1], xx, yy, xy)


class Line(NamedTuple):
    """Intercept and slope, in this order in each estimate."""

    coefficients: Estimate
    bootstrapped: Estimate
    p_value: Any  # of the slope
    r_squared: Any

    def at(self, x: FloatArray) -> FloatArray:
        return self.coefficients.value[..., 0] + self.coefficients.value[..., 1] * x


def fit_line(x: FloatArray, y: FloatArray, subjects: Subjects, resampling: Resampling) -> Line:
    """Least squares. With repeated nights the errors are the jackknife's over subjects."""
    paired = PairedSums(x, y, subjects)

    def coefficients(totals: FloatArray) -> FloatArray:
        m = paired.moments(totals)
        slope = ratio(m.xy, m.xx)
        return np.stack([m.y - slope * m.x, slope], axis=-1)

    if subjects.repeated:
        value, error = jackknife(coefficients, paired.sums)
        df = subjects.count - 1
    else:
        value, m, df = coefficients(paired.sums.sum(axis=0)), paired.whole, len(x) - 2
        residual = ratio(np.maximum(m.yy - value[..., 1] * m.xy, 0), max(df, 0))
        leverage = np.stack([1 / m.n + ratio(m.x**2, m.xx), ratio(1, m.xx)], axis=-1)
        error = np.sqrt(residual[..., None] * leverage)
    slope, slope_error = value[..., 1], error[..., 1]
    exact = (slope_error == 0) & (slope != 0)
    return Line(
        t_estimate(value, error, df),
        bootstrap(coefficients, paired.sums, resampling),
        two_sided_p(np.where(exact, np.inf, ratio(slope, slope_error)), df),
        paired.whole.r**2,
    )


def fisher_z(r: FloatArray) -> FloatArray:
    return np.arctanh(np.clip(r, -_NEARLY_ONE, _NEARLY_ONE))


def clustered_correlation(statistic: Statistic, sums: FloatArray, apart: Estimate) -> Estimate:
    """A correlation's jackknife interval over subjects, taken on Fisher's z.

    Two or three subjects may agree by chance, and their jackknife would then leave no doubt. So it
    is never narrower than `apart`, the interval if every night were another person's.
    """
    z = jackknife_estimate(lambda totals: fisher_z(statistic(totals)), sums)
    low, high = np.minimum(np.tanh(z.low), apart.low), np.maximum(np.tanh(z.high), apart.high)
    return Estimate(apart.value, low, high)


def pearson(x: FloatArray, y: FloatArray, subjects: Subjects) -> tuple[Estimate, Any]:
    """Pearson's r with its interval, and its p-value. Undefined under three pairs."""
    paired, n = PairedSums(x, y, subjects), len(x)
    r = paired.whole.r * (1 if n > 2 else np.nan)
    half = ndtri((1 + LEVEL) / 2) / np.sqrt(n - 3) if n > 3 else np.nan
    apart = Estimate(r, np.tanh(fisher_z(r) - half), np.tanh(fisher_z(r) + half))
    t = np.sinh(fisher_z(r)) * np.sqrt(max(n - 2, 0))  # = r sqrt((n - 2) / (1 - r^2))
    if not subjects.repeated:
        return apart, two_sided_p(t, n - 2)
    z, error = jackknife(lambda totals: fisher_z(paired.moments(totals).r), paired.sums)
    p = np.maximum(two_sided_p(ratio(z, error), subjects.count - 1), two_sided_p(t, n - 2))
    return clustered_correlation(lambda totals: paired.moments(totals).r, paired.sums, apart), p
