"""Epoch-by-epoch agreement: its metrics, and the confusion matrices as heat maps."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...metrics.stages import SCHEMES
from ..figures import INK, Gallery, Layout, Picture, slug
from ..formatting import DASH, missing, number, percent
from ..labels import stage_title
from ..results import Context, Device, where

LAYOUT = Layout(3.3, 3.1, left=0.46, right=0.1)
OVERALL = ("kappa", "accuracy", "accuracy_gaps_as_errors", "balanced_accuracy", "mcc", "f1_macro")
BY_STAGE = ("sensitivity", "specificity", "ppv", "npv", "f1", "kappa", "pabak")


def context(device: Device, gallery: Gallery) -> Context:
    stages = [(device.scheme, stage) for stage in _stages(device.scheme)]
    mapped = dict.fromkeys([*device.schemes[:2], device.schemes[-1]])
    return {
        "overall": OVERALL,
        "by_stage": BY_STAGE,
        "stages": list(dict.fromkeys([*stages, ("sleep-wake", "SLEEP")])),
        "heat_maps": [_heat_map(device, scheme, gallery) for scheme in mapped],
    }


def _stages(scheme: str) -> list[str]:
    return [stage.name for stage in SCHEMES[scheme].stages]


def _heat_map(device: Device, scheme: str, gallery: Gallery) -> Picture:
    stages = _stages(scheme)
    cells = where(device.table("confusion"), scheme=scheme)
    cells = cells.set_index(["reference_stage", "device_stage"])
    cells = cells.reindex(pd.MultiIndex.from_product([stages, stages]))
    shares, counts = (cells[c].to_numpy().reshape(len(stages), -1) for c in ("share", "epochs"))
    with gallery.figure(
        f"{device.number}-{slug(device.name)}-confusion-{scheme}",
        LAYOUT,
        title=f"Confusion matrix, {scheme}",
        subtitle=device.name,
    ) as (axes, picture):
        _draw_cells(axes, shares, counts)
        titles, centres = [stage_title(s, scheme) for s in stages], np.arange(len(stages)) + 0.5
        axes.set_xticks(centres, titles)
        axes.set_yticks(centres, titles, rotation=90, va="center")
        axes.tick_params(length=0, labelcolor=INK)
        axes.set(ylim=(len(stages), 0), frame_on=False)
        axes.set(xlabel="Device stage (% of row; epochs)", ylabel="Reference stage")
    return picture


def _draw_cells(axes: Axes, shares: np.ndarray, counts: np.ndarray) -> None:
    axes.pcolormesh(np.nan_to_num(shares), cmap="Blues", vmin=0, vmax=1, edgecolors="white")
    small = 7 if len(number(counts.max())) * len(counts) <= 36 else 5
    for (row, column), share in np.ndenumerate(shares):
        colour, x, y = "white" if share > 0.6 else INK, column + 0.5, row + 0.5
        text = DASH if missing(share) else f"{percent(share, 0)}%"
        drop = len(shares) * 0.068
        axes.text(x, y - drop / 8, text, color=colour, ha="center")
        axes.text(x, y + drop * 0.85, f"{counts[row, column]:,}", c=colour, ha="center", size=small)
