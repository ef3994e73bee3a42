"""Several devices in order, with their ties, their lost data, and the order by other methods."""

import numpy as np
import pandas as pd

from ..figures import BLUE, PALE, Gallery, Layout, Picture, fitted
from ..formatting import DASH, counted, missing
from ..labels import measure_title, stage_title
from ..results import Context, Results, Row, rows, where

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
    ranking, pairs = rows(results.table("ranking")), results.table("ranking_pairs")
    for row in ranking:
        row |= {"place": place(row), "tied": _tied_with(row["device"], pairs)}
    ranked = {row["device"] for row in ranking}
    return {
        "ranking": ranking,
        "unranked": [name for name in loss["device"] if name not in ranked],
        "loss": rows(loss),
        "pairs": rows(pairs.head(MAX_PAIRS)),
        "pair_count": len(pairs),
        "picture": _plot(ranking, gallery) if len(ranking) > 1 else None,
        "measures": method_orders(results),
        "tryon": tryon_orders(results),
    }


def method_orders(results: Results) -> list[Row]:
    methods = results.table("ranking_methods")
    return [_measure(row, methods) for row in rows(results.table("ranking_anova"))]


def tryon_orders(results: Results) -> dict[str, list[list[str]]]:
    methods = where(results.table("ranking_methods"), method="tryon")
    return {title: _order(where(methods, measure=name)) for name, title in _TRYON.items()}


def place(row: Row) -> str:
    best, worst = row["rank"], row["rank_worst"]
    return DASH if missing(best) else str(best) if best == worst else f"{best}{DASH}{worst}"


def _tied_with(device: str, pairs: pd.DataFrame) -> list[str]:
    ties = [(row["device"], row["other"]) for row in rows(where(pairs, differs=False))]
    return [name for tie in ties if device in tie for name in tie if name != device]


def _measure(anova: Row, methods: pd.DataFrame) -> Row:
    name, scheme = anova["measure"], anova["scheme"]
    stage = name.removesuffix("_SHARE")
    title = measure_title(name, scheme) if stage == name else f"{stage_title(stage, scheme)} share"
    own = where(methods, measure=name)
    orders = [_order(where(own, method=each)) for each in ("paired_test", "pearson", "anova")]
    return {"title": title, "orders": orders, "anova": anova}


def _order(table: pd.DataFrame) -> list[list[str]]:
    """The devices that have a place, best first, equals together."""
    return [own["device"].tolist() for _, own in table.groupby("rank")] if len(table) else []


def _plot(ranking: list[Row], gallery: Gallery) -> Picture:
    first = ranking[0]
    value, low, high = (
        np.array([row[f"kappa{end}"] for row in ranking]) for end in ("", "_low", "_high")
    )
    with gallery.figure(
        "ranking",
        Layout(4.4, 1.05 + 0.24 * len(ranking), left=1.65),
        title="Devices by kappa, with 95 % intervals",
        subtitle=f"{counted(first['nights'], 'shared night')}, {first['scheme']}",
    ) as (axes, picture):
        y = np.arange(len(ranking))
        axes.hlines(y, low, high, color=BLUE, linewidth=1.4)
        axes.plot(value, y, "o", color=BLUE, markersize=4.5)
        axes.set_yticks(y, [fitted(row["device"], 1.55) for row in ranking])
        axes.set(ylim=(len(y) - 0.5, -0.5), xlabel="Cohen's kappa, pooled")
        axes.locator_params("x", nbins=5)
        axes.grid(axis="x", color=PALE, linewidth=0.4)
    return picture
