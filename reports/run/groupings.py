"""The groupings of the reference's stages that each device's labels fit best."""

from ..results import Context, Results, rows, where


def best(results: Results) -> Context | None:
    table = results.table("stage_groupings")
    if table.empty:
        return None
    best = rows(where(table, rank=1))
    return {
        "as_assumed": [row["device"] for row in best if row["assumed"]],
        "others": {
            row["device"]: rows(where(table, device=row["device"]))
            for row in best
            if not row["assumed"]
        },
    }
