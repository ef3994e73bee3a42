"""A study without a reference: its answer, and each device's nights."""

from ..figures import Gallery
from ..results import Context, Results, rows, where

MAX_ROWS = 60
MEASURES = ("TIB", "TST", "SOL", "WASO", "SE")


def answer(results: Results) -> Context:
    devices = []
    for name in results.about.get("home", {}):
        nights = where(results.table("nights"), device=name)
        included = where(nights, status="included")
        summary = rows(where(results.table("measure_summary"), device=name))
        devices.append(
            {
                "name": name,
                "nights": len(nights),
                "included": len(included),
                "subjects": included["subject"].nunique(),
                "measures": {row["measure"]: row for row in summary},
            }
        )
    return {"devices": devices, "measures": MEASURES}


def context(results: Results, gallery: Gallery) -> Context | None:
    devices = []
    for name in results.about.get("home", {}):
        nights = where(results.table("nights"), device=name)
        excluded = where(nights, status="excluded")
        included = nights.merge(results.table("home_measures"), on=["device", "night"])
        devices.append(
            {
                "name": name,
                "included": rows(included.head(MAX_ROWS)),
                "excluded": rows(excluded.head(MAX_ROWS)),
                "counts": (len(included), len(excluded)),
            }
        )
    return {"devices": devices, "measures": MEASURES} if devices else None
