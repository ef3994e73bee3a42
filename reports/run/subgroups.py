"""The headline results in each subgroup."""

from ..figures import Gallery
from ..results import MAIN_MEASURES, Cohort, Context, Device, rows, where


def context(device: Device, gallery: Gallery) -> Context | None:
    agreement, epochs = device.table("agreement_by_group"), device.table("epoch_agreement_by_group")
    transitions = where(device.table("transitions_by_group"), scheme=device.scheme)
    groupings: dict[str, list[Context]] = {}
    for row in rows(where(agreement, measure="TIB")):
        key = {"group_by": row["group_by"], "group": row["group"]}
        pooled = where(epochs, aggregate="pooled", **key)
        groupings.setdefault(row["group_by"], []).append(
            {
                "name": row["group"],
                "nights": row["n"],
                "subjects": int(row["subjects"]),
                "cohort": Cohort(where(agreement, **key), pooled, device.scheme),
                "rates": next(iter(rows(where(transitions, **key))), None),
            }
        )
    if not groupings:
        return None
    stages = [name for name in device.headline if name not in MAIN_MEASURES]
    return {"groupings": groupings, "main_measures": MAIN_MEASURES, "stage_measures": stages}
