"""Each device beside the human scorers."""

from matplotlib.axes import Axes

from ..figures import Caption, Gallery
from ..formatting import MINUS
from ..results import Context, Results, Row, needed, rows, where
from .intervals import dot, draw_dots, layout_for

MAX_SCORERS = 12


def context(results: Results, gallery: Gallery) -> Context | None:
    table = results.table("parity")
    if table.empty:
        return None
    scorers = where(results.table("parity_scorers"), metric="kappa")
    accuracy = {row["device"]: row for row in rows(where(table, metric="accuracy"))}
    names = list(scorers["scorer"].unique())
    return {
        "devices": [
            row
            | {
                "reading": _reading(row),
                "accuracy": accuracy[row["device"]],
                "scorers": {e["scorer"]: e for e in rows(where(scorers, device=row["device"]))},
            }
            for row in rows(where(table, metric="kappa"))
        ],
        "picture": gallery.draw(parity, results),
        "scorers": names[:MAX_SCORERS],
        "scorer_count": len(names),
    }


def _reading(row: Row) -> str:
    if row["difference_low"] > 0:
        return "above the scorers"
    return "below the scorers" if row["difference_high"] < 0 else "no difference shown"


def parity(axes: Axes, results: Results) -> Caption:
    """Each device's kappa less that of the average scorer."""
    dots = [
        dot(row["device"], results.number_of(row["device"]), row, "difference")
        for row in needed(results.rows("parity", metric="kappa"), "several scorers")
    ]
    draw_dots(axes, dots, f"Kappa, device {MINUS} scorers", zero=True)
    title = "Devices against the average scorer"
    return Caption("parity", layout_for(dots, 4.4), title, "With 95 % intervals")
