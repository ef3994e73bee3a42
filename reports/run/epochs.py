"""Epoch-by-epoch agreement: its metrics, and the confusion matrices as heat maps."""

import numpy as np
from matplotlib.axes import Axes

from ...metrics.stages import SCHEMES
from ..figures import INK, Caption, Gallery, Layout, slug
from ..formatting import DASH, missing, number, percent
from ..labels import scheme_title, stage_title
from ..results import Context, Device, Results, Row, chosen
from . import groupings

LAYOUT = Layout(3.7, 3.0, left=0.46, right=0.1)
OVERALL = ("kappa", "accuracy", "accuracy_gaps_as_errors", "balanced_accuracy", "mcc", "f1_macro")
BY_STAGE = ("sensitivity", "specificity", "ppv", "npv", "f1", "kappa", "pabak")


def context(results: Results, gallery: Gallery) -> Context | None:
    if not results.staged:
        return None
    return {
        "overall": OVERALL,
        "by_stage": BY_STAGE,
        "pictures": [gallery.draw(confusion, results, device=d.name) for d in results.staged],
        "chapters": [_chapter(device, gallery) for device in results.staged],
        "groupings": groupings.best(results),
    }


def _chapter(device: Device, gallery: Gallery) -> Context:
    stages = [(device.scheme, stage) for stage in _stages(device.scheme)]
    cells = device.rows("confusion", scheme=device.scheme)
    right = [c for c in cells if c["reference_stage"] == c["device_stage"] and c["share"] >= 0]
    further = dict.fromkeys([*device.schemes[1:2], *device.schemes[1:][-1:]])
    return {
        "device": device,
        "stages": list(dict.fromkeys([*stages, ("sleep-wake", "SLEEP")])),
        "found": sorted(right, key=lambda cell: -cell["share"]),
        "matrices": {scheme: _matrix(device, scheme) for scheme in device.schemes},
        "heat_maps": [
            gallery.draw(confusion, device.results, device=device.name, scheme=scheme)
            for scheme in further
            if gallery.for_print
        ],
    }


def _stages(scheme: str) -> list[str]:
    return [stage.name for stage in SCHEMES[scheme].stages]


def _matrix(device: Device, scheme: str) -> dict[str, list[Row]]:
    """By the reference's stage, the cells in the order of the device's."""
    cells = {
        (cell["reference_stage"], cell["device_stage"]): cell
        for cell in device.rows("confusion", scheme=scheme)
    }
    return {true: [cells[true, said] for said in _stages(scheme)] for true in _stages(scheme)}


def confusion(
    axes: Axes, results: Results, *, device: str | None = None, scheme: str | None = None
) -> Caption:
    """What a device called the reference's epochs of each stage."""
    own = results.device(device, results.staged)
    scheme = chosen(own.schemes, scheme, "scheme")
    matrix = _matrix(own, scheme)
    shares, counts = (
        np.array([[cell[name] for cell in row] for row in matrix.values()])
        for name in ("share", "epochs")
    )
    _draw_cells(axes, shares, counts)
    titles, centres = [stage_title(s, scheme) for s in matrix], np.arange(len(matrix)) + 0.5
    axes.set_xticks(centres, titles)
    axes.set_yticks(centres, titles, rotation=90, va="center")
    axes.tick_params(length=0, labelcolor=INK)
    axes.set(ylim=(len(matrix), 0), frame_on=False)
    axes.set(xlabel="Device stage (% of row; epochs)", ylabel="Reference stage")
    stem = f"{own.number}-{slug(own.name)}-confusion-{scheme}"
    return Caption(stem, LAYOUT, f"Confusion in {scheme_title(scheme)}", own.name)


def _draw_cells(axes: Axes, shares: np.ndarray, counts: np.ndarray) -> None:
    axes.pcolormesh(np.nan_to_num(shares), cmap="Blues", vmin=0, vmax=1, edgecolors="white")
    small = 7 if len(number(counts.max())) * len(counts) <= 36 else 5
    for (row, column), share in np.ndenumerate(shares):
        colour, x, y = "white" if share > 0.6 else INK, column + 0.5, row + 0.5
        text = DASH if missing(share) else f"{percent(share, 0)}%"
        drop = len(shares) * 0.068
        axes.text(x, y - drop / 8, text, color=colour, ha="center")
        axes.text(x, y + drop * 0.85, f"{counts[row, column]:,}", c=colour, ha="center", size=small)
