"""Ticks as plain artists. matplotlib's own take half the time of a small figure."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

GAP_PT = 4


def flatten_ticks(axes: Axes) -> None:
    """Replace each automatic axis by texts and one line of guides. The limits must be final."""
    for axis, across in ((axes.xaxis, True), (axes.yaxis, False)):
        if axes.axison and axis.get_visible() and isinstance(axis.get_major_locator(), MaxNLocator):
            _flatten(axes, axis, across=across)


def _flatten(axes: Axes, axis: Any, *, across: bool) -> None:
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    ticks = [tick for tick in axis.get_major_locator()() if low - slack <= tick <= high + slack]
    along = axes.get_xaxis_transform() if across else axes.get_yaxis_transform()
    order, settings = 1 if across else -1, matplotlib.rcParams
    right, up = (0, -GAP_PT / 72)[::order]
    shift = ScaledTranslation(right, up, axes.figure.dpi_scale_trans)
    align = {"ha": "center", "va": "top"} if across else {"ha": "right", "va": "center_baseline"}
    for tick, text in zip(ticks, axis.get_major_formatter().format_ticks(ticks), strict=True):
        style = {"transform": along + shift, "color": settings["xtick.color"]}
        place = (tick, 0)[::order]
        axes.text(place[0], place[1], text).set(**align, **style)
    x, y = (np.repeat(ticks, 3), np.tile([0, 1, np.nan], len(ticks)))[::order]
    axes.add_artist(Line2D(x, y, transform=along, color=settings["grid.color"], lw=0.5, zorder=0))
    axis.set_visible(False)
    if axis.label.get_text():
        axes.add_artist(axis.label).set_clip_on(False)
