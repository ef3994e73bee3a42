"""Bland-Altman plots of the headline measures, and the regressions behind them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...metrics.measures import MEASURES
from ..figures import BLUE, GREY, INK, VERMILION, Gallery, Layout, Picture, slug
from ..formatting import missing
from ..labels import measure_title
from ..results import Context, Device, Row, interval, is_flagged, rows, where

LAYOUT = Layout(3.3, 3.0, left=0.62, top=0.62)
VECTOR_POINTS = 400  # more go into one embedded image, which keeps every outlier at a bounded size
SPREAD_TO_LIMIT = 2.46  # 1.96 sqrt(pi / 2): from the mean absolute residual to a limit
_SIZES = {"mean": "Mean of device and reference", "reference": "Reference"}


def context(device: Device, gallery: Gallery) -> Context:
    trends = {(row["measure"], row["against"]): row for row in rows(device.table("trends"))}
    flagged = {key for key, row in trends.items() if is_flagged(row)}
    values = device.table("measures")
    plotted = [name for name in device.headline if device.cohort.measures[name]["n"]]

    def plot(measure: str, against: str) -> Picture:
        nights, trend = where(values, measure=measure), trends.get((measure, against))
        return _plot(device, measure, against, nights, trend, gallery)

    return {
        "against_mean": [plot(name, "mean") for name in plotted],
        "against_reference": [plot(n, "reference") for n in plotted if (n, "reference") in flagged],
        "unplotted": [name for name in device.headline if name not in plotted],
        "trends": trends,
        "also_flagged": [
            name
            for name in device.cohort.measures
            if name not in plotted and any((name, against) in flagged for against in _SIZES)
        ],
    }


def _plot(
    device: Device,
    measure: str,
    against: str,
    nights: pd.DataFrame,
    trend: Row | None,
    gallery: Gallery,
) -> Picture:
    row, unit = device.cohort.measures[measure], MEASURES[measure].unit
    reference, own = nights[["reference_value", "device_value"]].dropna().to_numpy().T
    size = reference if against == "reference" else (reference + own) / 2
    with gallery.figure(
        f"{device.number}-{slug(device.name)}-bland-altman-{measure}-{against}",
        LAYOUT,
        title=measure_title(measure, device.scheme),
        subtitle=device.name,
        remark=_summary(device, measure),
    ) as (axes, picture):
        _draw_limits(axes, row)
        _draw_points(axes, size, own - reference)
        if trend and is_flagged(trend):
            _draw_trend(axes, np.linspace(size.min(), size.max(), 100), row["bias"], trend)
        axes.set_xlabel(f"{_SIZES[against]} ({unit})")
        axes.set_ylabel(f"Device \N{MINUS SIGN} reference ({unit.replace('%', '% points')})")
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    return picture


def _summary(device: Device, measure: str) -> str:
    bias, lower, upper = (
        device.cohort.difference(measure, name) for name in ("bias", "loa_lower", "loa_upper")
    )
    limits = f", limits {lower.value} to {upper.value}" if lower.defined else ""
    return f"Bias {bias.value}{limits}, n = {device.cohort.measures[measure]['n']:,}"


def _draw_limits(axes: Axes, row: Row) -> None:
    axes.axhline(0, color=GREY, linewidth=0.5, linestyle=":")
    for name, colour, dashes in (
        ("loa_lower", GREY, "--"),
        ("loa_upper", GREY, "--"),
        ("bias", BLUE, "-"),
    ):
        low, high, _ = interval(row, name, bootstrap=row["interval"] == "bootstrap")
        if not missing(low):
            axes.axhspan(low, high, color=colour, alpha=0.14, linewidth=0)
        if not missing(row[name]):
            axes.axhline(row[name], color=colour, linewidth=1.1, linestyle=dashes, zorder=3)


def _draw_points(axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
    many = len(x) > VECTOR_POINTS
    size, alpha = (1.8, 0.35) if many else (4, 0.7)
    axes.plot(x, y, "o", color=INK, ms=size, mew=0, alpha=alpha, rasterized=many)
    # A range of rounding error alone would be labelled with a dozen digits.
    for values, limits, set_limits in (
        (x, axes.get_xlim, axes.set_xlim),
        (y, axes.get_ylim, axes.set_ylim),
    ):
        if np.ptp(values) < 1e-6 and np.ptp(limits()) < 2:
            set_limits(values[0] - 1, values[0] + 1)


def _draw_trend(axes: Axes, x: np.ndarray, constant_bias: float, trend: Row) -> None:
    bias, half = np.full_like(x, constant_bias), np.full_like(x, trend["loa_halfwidth"])
    if trend["proportional_bias"]:
        bias = trend["bias_intercept"] + trend["bias_slope"] * x
        axes.plot(x, bias, color=VERMILION, linewidth=1.4, zorder=4)
    if trend["heteroscedastic"]:
        half = SPREAD_TO_LIMIT * (trend["spread_intercept"] + trend["spread_slope"] * x)
        half[half < 0] = np.nan  # the fitted spread means nothing there
    for limit in (bias - half, bias + half):
        axes.plot(x, limit, color=VERMILION, linewidth=1.1, linestyle="-.", zorder=4)
