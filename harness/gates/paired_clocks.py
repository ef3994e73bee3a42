"""How far each run's clock is off. A fitted clock hides that from every other check."""

import pandas as pd

from ...reports.results import where
from .names import ADDED_MARGINS, SHIFT
from .pairs import SHARED, Paired, Series, Side
from .runs import clock_was_fitted, table_of


def pair_clocks(paired: Paired, baseline: Side, candidate: Side) -> None:
    sides = {"baseline": baseline, "candidate": candidate}
    fitted = [role for role, side in sides.items() if clock_was_fitted(*side)]
    paired.notes += [
        f"The {role}'s clock was fitted to the reference (align = auto), which flatters it."
        for role in fitted
    ]
    ours, theirs = (_stated_offset(side) for side in sides.values())
    if ours != theirs:
        paired.notes.append(
            f"The candidate's `offset_s` is {theirs:g}, and the baseline's {ours:g}. "
            "A stated offset is taken as right."
        )
    both = _minutes_off(baseline).merge(
        _minutes_off(candidate), on="night", suffixes=("", "_after")
    )
    before, after = (both[name].to_numpy(dtype=float) for name in ("off", "off_after"))
    if len(both) and (fitted or (before > 0).any() or (after > 0).any()):
        nights = both[["night", "subject"]]
        paired.series.append(Series(SHIFT, SHARED, before, after, nights, ADDED_MARGINS[SHIFT]))


def _stated_offset(side: Side) -> float:
    return side.run.about["devices"].get(side.device, {}).get("options", {}).get("offset_s", 0)


def _minutes_off(side: Side) -> pd.DataFrame:
    """By included night, the largest lag that was fitted or was clear."""
    columns = ["night", "subject", "lag_s", "lag_end_s", "lag_clear"]
    tables = [
        where(table_of(side.run, name), device=side.device, status="included")
        for name in ("nights", "vitals_status")
    ]
    lags = pd.concat([own.reindex(columns=columns) for own in tables], ignore_index=True)
    off = lags[["lag_s", "lag_end_s"]].astype(float).abs().max(axis=1).fillna(0) / 60
    off = off.where(lags["lag_clear"].eq(True) | clock_was_fitted(*side), 0)
    ids = lags[["night", "subject"]].astype("str")
    return ids.assign(off=off).groupby(["night", "subject"], as_index=False, sort=False).max()
