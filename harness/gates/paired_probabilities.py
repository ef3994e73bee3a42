"""Two runs' probabilities, by each night's Brier score."""

import numpy as np
import pandas as pd

from ...metrics.arrays import FloatArray, ratio
from ...metrics.stages import SCHEMES, shared_schemes
from ...reports.results import where
from ..store.forecast_sums import night_sums
from .pairs import ALL, Paired, Series, Side
from .runs import table_of

BRIER_MARGIN = 0.02


def pair_probabilities(paired: Paired, baseline: Side, candidate: Side) -> None:
    """On the baseline's nights. An epoch without probabilities counts as one of equal ones."""
    sides = baseline, candidate
    tables = [where(table_of(s.run, "night_calibration"), device=s.device) for s in sides]
    if not len(tables[0]):
        return
    scheme = shared_schemes(*(SCHEMES[own["scheme"].iloc[0]] for own in tables if len(own)))[0]
    nights = tables[0][["night", "subject"]].reset_index(drop=True)
    sums = [
        night_sums(side.run.folder / "store", side.device, scheme).set_index("night")
        if len(own)
        else pd.DataFrame(columns=["owed", "epochs", "squares"])
        for side, own in zip(sides, tables, strict=True)
    ]
    before, after = (own.reindex(nights["night"]).astype(float).fillna(0) for own in sums)
    if not len(tables[1]):
        paired.notes.append("The baseline gives probabilities, and the candidate none.")
    owed = np.maximum(before["owed"], after["owed"])

    def brier(own: pd.DataFrame) -> FloatArray:
        return ratio(own["squares"] + (owed - own["epochs"]) * (1 - 1 / len(scheme.stages)), owed)

    paired.series.append(
        Series("brier", ALL, brier(before), brier(after), nights, BRIER_MARGIN, scheme=scheme.name)
    )
