"""Estimates with their intervals, one under the other: what most comparing figures are made of."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ..figures import GREY, INK, Layout, device_style, fitted, inches_for
from ..formatting import missing
from ..results import Row

PANEL_INCHES, LABEL_INCHES = 3.45, 1.2


class Dot(NamedTuple):
    label: str
    number: int  # of the device, which gives the colour and the marker
    value: float
    low: float
    high: float


def dot(label: str, number: int, row: Row, name: str, scale: float = 1) -> Dot:
    """From the columns NAME, NAME_low and NAME_high; in long tables, value, low and high."""
    keys = ("value", "low", "high") if name == "value" else (name, f"{name}_low", f"{name}_high")
    return Dot(label, number, *(np.nan if missing(row[k]) else scale * row[k] for k in keys))


def height_for(rows: int) -> float:
    return max(2.0, 1 + 0.2 * rows)


def layout_for(
    dots: Sequence[Dot], width: float = PANEL_INCHES, room: float = LABEL_INCHES
) -> Layout:
    left = 0.2 + min(max(inches_for(each.label) for each in dots), room)
    return Layout(width, height_for(len(dots)), left=left, bottom=0.42, top=0.46)


def draw_dots(
    axes: Axes, dots: Sequence[Dot], label: str, *, zero: bool = False, room: float = LABEL_INCHES
) -> None:
    """The first on top. `room` is the inches that a row's label may take."""
    across = axes.get_yaxis_transform()
    for y, each in enumerate(dots):
        colour, marker = device_style(each.number)
        axes.plot([each.low, each.high], [y, y], color=colour, lw=1.8, solid_capstyle="butt")
        axes.plot(each.value, y, marker, color=colour, ms=6, mec="white", mew=0.6, clip_on=False)
        name = fitted(each.label, room)
        axes.text(-0.025, y, name, transform=across, ha="right", va="center", color=INK)
    if zero:
        axes.axvline(0, color=GREY, linewidth=0.8, zorder=1)
    axes.set(ylim=(len(dots) - 0.4, -0.6), xlabel=label)
    axes.yaxis.set_visible(False)
    axes.spines["left"].set_visible(False)
    axes.locator_params("x", nbins=6, steps=[1, 2, 5, 10])
