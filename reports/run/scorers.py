"""How well the reference's scorers agree with each other."""

from ...metrics.scorers import REVISE_BELOW
from ..figures import Gallery
from ..results import Context, Results, rows

MAX_NIGHTS = 30


def tally(results: Results) -> Context | None:
    table = results.table("scorers")
    if table.empty:
        return None
    # The pooled row is told by its place, since a night may be called ALL too.
    return {
        "pooled": table["fleiss_kappa"].iloc[-1],
        "nights": len(table) - 1,
        "flagged": int(table["needs_revision"].iloc[:-1].sum()),
        "threshold": REVISE_BELOW,
    }


def context(results: Results, gallery: Gallery) -> Context | None:
    if (totals := tally(results)) is None:
        return None
    nights = results.table("scorers").iloc[:-1].sort_values("fleiss_kappa", kind="stable")
    return totals | {"lowest": rows(nights.head(MAX_NIGHTS))}
