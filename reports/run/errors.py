"""Where the wrong epochs lie: by time of night, and by distance from a change of stage."""

import numpy as np
from matplotlib.axes import Axes

from ..figures import Caption, Gallery, Layout, device_style, fitted
from ..formatting import DASH
from ..results import Context, Results, Row, needed
from .intervals import dot

LAYOUT = Layout(3.9, 2.6, left=0.55)
TITLES = {"hour": "Hours in bed", "change": "Minutes from a change in the reference"}


def context(results: Results, gallery: Gallery) -> Context | None:
    if not results.rows("error_places"):
        return None
    return {
        "pictures": [gallery.draw(by_time, results), gallery.draw(by_change, results)],
        "titles": TITLES,
        "devices": [
            (device, {place: _bins(device.rows("error_places", place=place)) for place in TITLES})
            for device in results.staged
            if device.rows("error_places")
        ],
        "sampled": results.is_sampled,
    }


def _bins(own: list[Row]) -> list[Row]:
    """With the words for each bin."""
    ends = [f"{DASH}{row['edge']:g}" for row in own[1:]] + ["+"]
    return [row | {"title": f"{row['edge']:g}{end}"} for row, end in zip(own, ends, strict=False)]


def by_time(axes: Axes, results: Results) -> Caption:
    """The share of wrong epochs in each hour of the night."""
    _draw(axes, results, "hour")
    return Caption("errors-by-time", LAYOUT, "By time of night", "With 95 % intervals")


def by_change(axes: Axes, results: Results) -> Caption:
    """The share of wrong epochs by their distance from the reference's nearest change of stage."""
    _draw(axes, results, "change")
    title = "By distance from a change of stage"
    return Caption("errors-by-change", LAYOUT, title, "With 95 % intervals")


def _draw(axes: Axes, results: Results, place: str) -> None:
    series = {d: own for d in results.staged if (own := d.rows("error_places", place=place))}
    longest = _bins(max(needed(list(series.values()), "epochs"), key=len))
    for device, own in series.items():
        value, low, high = np.array([dot("", 0, row, "wrong", 100)[2:] for row in own]).T
        (colour, marker), x = device_style(device.number), np.arange(len(own))
        axes.fill_between(x, low, high, color=colour, alpha=0.13, linewidth=0)
        label = " " + fitted(device.name, 1.2)
        axes.plot(x, value, marker=marker, color=colour, ms=4, linewidth=1.3, label=label)
    every = -(-len(longest) // 9)
    axes.set_xticks(range(0, len(longest), every), [row["title"] for row in longest[::every]])
    top = max(axes.get_ylim()[1], 1) * (1.05 + 0.12 * -(-len(series) // 2))
    axes.set(xlabel=TITLES[place], ylabel="Wrong epochs (%)", ylim=(0, top))
    axes.locator_params("y", nbins=5, steps=[1, 2, 5, 10])
    axes.legend(frameon=False, fontsize=7.5, loc="upper right", ncols=2, handletextpad=0.2)
