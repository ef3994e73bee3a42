"""Statistics of a device's errors as functions of sums, so that two devices' can be paired."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .arrays import FloatArray, ratio
from .bland_altman import Z
from .subjects import Statistic


class _Moments(NamedTuple):
    """The count, then means, of the reference x, the error d and the error of the logarithms."""

    n: FloatArray
    x: FloatArray
    d: FloatArray
    xx: FloatArray
    dd: FloatArray
    xd: FloatArray
    log: FloatArray
    log_log: FloatArray
    relative: FloatArray

    def variance(self, of_x: int, of_d: int) -> FloatArray:
        """Of the sum of so many times x and so many times d."""
        squares = of_x**2 * self.xx + 2 * of_x * of_d * self.xd + of_d**2 * self.dd
        return self.unbiased(squares - (of_x * self.x + of_d * self.d) ** 2)

    def unbiased(self, scatter: FloatArray) -> FloatArray:
        return np.maximum(scatter, 0) * ratio(self.n, self.n - 1)

    @property
    def sd(self) -> FloatArray:
        return np.sqrt(self.variance(0, 1))

    @property
    def pearson_r(self) -> FloatArray:
        reference, device = self.variance(1, 0), self.variance(1, 1)
        return ratio(reference + device - self.variance(0, 1), 2 * np.sqrt(reference * device))

    @property
    def icc(self) -> FloatArray:
        """ICC(A,1), from the mean squares of nights, of the two methods, and of error."""
        nights, methods, error = self.variance(2, 1), self.n * self.d**2, self.variance(0, 1)
        return ratio(nights - error, nights + error + 2 * ratio(methods - error, self.n))


_STATISTICS: dict[str, Callable[[_Moments], FloatArray]] = {
    "bias": lambda m: m.d,
    "sd": lambda m: m.sd,
    "rmse": lambda m: np.sqrt(m.dd),
    "mape": lambda m: 100 * m.relative,
    "loa_lower": lambda m: m.d - Z * m.sd,
    "loa_upper": lambda m: m.d + Z * m.sd,
    "pearson_r": lambda m: m.pearson_r,
    "icc": lambda m: m.icc,
    "log_slope": lambda m: 2 * np.tanh(Z * np.sqrt(m.unbiased(m.log_log - m.log**2)) / 2),
    "cohen_d": lambda m: ratio(m.d, m.sd),
    "cohen_d_av": lambda m: ratio(m.d, np.sqrt((m.variance(1, 0) + m.variance(1, 1)) / 2)),
    "reference_mean": lambda m: m.x,
    "device_mean": lambda m: m.x + m.d,
}


def _of_total(name: str, total: FloatArray) -> FloatArray:
    count, *sums = np.moveaxis(total, -1, 0)
    return _STATISTICS[name](_Moments(count, *(ratio(each, count) for each in sums)))


STATISTICS: dict[str, Statistic] = {name: partial(_of_total, name) for name in _STATISTICS}


def error_terms(reference: FloatArray, error: FloatArray) -> FloatArray:
    """One row for each value, whose total any of `STATISTICS` takes. NaN where it is undefined."""
    x, d = reference, error
    positive = (x > 0) & (x + d > 0)
    log = np.log(np.where(positive, ratio(x + d, x), 1))
    relative = np.nan_to_num(ratio(np.abs(d), np.abs(x)))
    return np.column_stack([np.ones(len(x)), x, d, x * x, d * d, x * d, log, log * log, relative])


def charged(error: FloatArray, other: FloatArray, least: float, beyond: float = 0) -> FloatArray:
    """The size of each error. A missing one is `least`, or the `other` side's and `beyond` more."""
    return np.where(np.isnan(error), np.fmax(least, np.abs(other) + beyond), np.abs(error))
