"""Several devices in order, with their ties, their lost data, and the order by other methods."""

import pandas as pd
from matplotlib.axes import Axes

from ..figures import Caption, Gallery
from ..formatting import DASH, counted, missing
from ..labels import measure_title, scheme_title, stage_title
from ..results import Context, Results, Row, needed, rows
from .intervals import dot, draw_dots, layout_for

MAX_PAIRS = 45
_TRYON = {
    "accuracy": "Accuracy",
    "sensitivity": "Sleep sensitivity",
    "specificity": "Sleep specificity",
}


def context(results: Results, gallery: Gallery) -> Context | None:
    loss = results.table("data_loss")
    if loss.empty:
        return None
    places, pairs = rows(results.table("ranking")), results.table("ranking_pairs")
    for row in places:
        row |= {"place": place(row), "ties": _tied_with(row["device"], pairs)}
    ranked = {row["device"] for row in places}
    finer: dict[str, list[Row]] = {}
    for row in results.rows("ranking_finer"):
        finer.setdefault(row["scheme"], []).append(row | {"place": place(row)})
    return {
        "ranking": places,
        "finer": finer,
        "charged": _charges_gaps(results),
        "unranked": [name for name in loss["device"] if name not in ranked],
        "loss": rows(loss),
        "pairs": rows(pairs.head(MAX_PAIRS)),
        "pair_count": len(pairs),
        "picture": gallery.draw(ranking, results) if len(places) > 1 else None,
        "measures": method_orders(results),
        "tryon": tryon_orders(results),
    }


def method_orders(results: Results) -> list[Row]:
    return [_measure(row, results) for row in results.rows("ranking_anova")]


def tryon_orders(results: Results) -> dict[str, list[list[str]]]:
    return {
        title: _order(results.rows("ranking_methods", method="tryon", measure=name))
        for name, title in _TRYON.items()
    }


def place(row: Row) -> str:
    best, worst = row["rank"], row["rank_worst"]
    return DASH if missing(best) else str(best) if best == worst else f"{best}{DASH}{worst}"


def _charges_gaps(results: Results) -> bool:
    """Runs of the first release ranked on the shared nights and each device's own epochs."""
    return "kappa_scored" in results.table("ranking")


def _tied_with(device: str, pairs: pd.DataFrame) -> list[str]:
    ties = [(r["device"], r["other"]) for r in rows(pairs) if r.get("tied", not r["differs"])]
    return [name for tie in ties if device in tie for name in tie if name != device]


def _measure(anova: Row, results: Results) -> Row:
    name, scheme = anova["measure"], anova["scheme"]
    stage = name.removesuffix("_SHARE")
    title = measure_title(name, scheme) if stage == name else f"{stage_title(stage, scheme)} share"
    orders = [
        _order(results.rows("ranking_methods", measure=name, method=method))
        for method in ("paired_test", "pearson", "anova")
    ]
    return {"title": title, "orders": orders, "anova": anova}


def _order(own: list[Row]) -> list[list[str]]:
    """The devices that have a place, best first, equals together."""
    ranks = sorted({row["rank"] for row in own if not missing(row["rank"])})
    return [[row["device"] for row in own if row["rank"] == rank] for rank in ranks]


def ranking(axes: Axes, results: Results) -> Caption:
    """The devices by their kappa over all that the reference scored."""
    places = needed(results.rows("ranking"), "a ranking")
    dots = [dot(row["device"], results.number_of(row["device"]), row, "kappa") for row in places]
    draw_dots(axes, dots, "Kappa" + ", with gaps as errors" * _charges_gaps(results))
    shared = f"{counted(places[0]['nights'], 'night')}, {scheme_title(places[0]['scheme'])}"
    title = "Devices by kappa, with 95 % intervals"
    return Caption("ranking", layout_for(dots, 4.4), title, shared)
