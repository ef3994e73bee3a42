"""Each device beside the human scorers."""

from ..figures import Gallery
from ..results import Context, Results, Row, rows, where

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
        "scorers": names[:MAX_SCORERS],
        "scorer_count": len(names),
    }


def _reading(row: Row) -> str:
    if row["difference_low"] > 0:
        return "above the scorers"
    return "below the scorers" if row["difference_high"] < 0 else "no difference shown"
