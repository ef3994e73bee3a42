"""The nights that a device was judged on, and those that it was not."""

import pandas as pd

from ..results import Context, Device, rows

MAX_NIGHTS = 25


def context(device: Device) -> Context:
    included = device.included
    return {
        "excluded": rows(_each_reason_first(device.excluded)),
        "included": rows(_with_scores(_doubtful_first(included), device)) if device.schemes else [],
        "coverage": (included["coverage"].min(), included["coverage"].max()),
        "lagging": int(included["lag_clear"].sum()),
        "shifted": int((included["shift_s"] != 0).sum()),
        "outside": bool((included["outside_min"] > 0).any()),
        "least": device.results.about["options"]["min_coverage"],
    }


def _each_reason_first(nights: pd.DataFrame) -> pd.DataFrame:
    """So that a common reason does not push a rare one off a capped list."""
    kinds = nights["reason"].astype("str").str.replace(r"\d+", "", regex=True)
    turns = kinds.groupby(kinds).cumcount().sort_values(kind="stable")
    return nights.loc[turns.index[:MAX_NIGHTS]].sort_index()


def _doubtful_first(nights: pd.DataFrame) -> pd.DataFrame:
    if len(nights) <= MAX_NIGHTS:
        return nights
    return nights.sort_values(["lag_clear", "coverage"], ascending=[False, True]).head(MAX_NIGHTS)


def _with_scores(nights: pd.DataFrame, device: Device) -> pd.DataFrame:
    scores = device.night_scores[["night", "scheme", "kappa", "accuracy"]]
    return nights.merge(scores, on="night", how="left")
