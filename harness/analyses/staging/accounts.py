"""The tables that account for every night: what became of it, and why."""

import numpy as np
import pandas as pd

from ....adapters.errors import InputError
from ....metrics.scorers import REVISE_BELOW, fleiss_kappa
from ....metrics.stages import EPOCH_S, UNSCORED
from ...nights.ingest import NightRecord
from ...nights.pairing import DeviceNight
from .counting import DeviceCounts

_FACTS = {
    "start": "str",
    "epochs": "Int64",
    "first_in_bed": "Int64",
    "epochs_in_bed": "Int64",
    "lights_known": "boolean",
    "scorers": "Int64",
    "apneas": "Int64",
    "hypopneas": "Int64",
    "ahi_sleep": "float64",
    "ahi_recording": "float64",
}


def ids(nights: list[NightRecord]) -> pd.DataFrame:
    return pd.DataFrame(
        {"night": [night.id for night in nights], "subject": [night.subject for night in nights]}
    )


def problem_of(night: NightRecord, device: str) -> InputError | None:
    return night.problem or night.devices[device].problem


def device_nights(
    nights: list[NightRecord], device: str, counts: DeviceCounts, least: float
) -> pd.DataFrame:
    coverage, included = counts.coverage(), counts.covered(least)
    reasons: list[str | None] = [None] * len(nights)
    for row in np.flatnonzero(~included):
        if problem := problem_of(nights[row], device):
            reasons[row] = problem.one_line()
        elif np.isnan(coverage[row]):
            reasons[row] = "the reference scored no epoch of the time in bed"
        elif coverage[row] == 0:
            reasons[row] = "coverage is 0: the device scored none of the reference's epochs"
        else:
            shown = np.floor(coverage[row] * 1000) / 1000
            reasons[row] = f"coverage {shown:g} is under min_coverage = {least:g}"
    own = [night.devices.get(device, DeviceNight()) for night in nights]
    return ids(nights).assign(
        status=np.where(included, "included", "excluded"),
        reason=pd.array(reasons, dtype="str"),
        coverage=coverage,
        lag_s=[each.lag.epochs * float(EPOCH_S) if each.lag else np.nan for each in own],
        lag_clear=[bool(each.lag and each.lag.clear) for each in own],
        shift_s=[each.shift_s for each in own],
        outside_min=[each.outside_min for each in own],
        epochs=counts.confusion[:, :UNSCORED, :UNSCORED].sum(axis=(1, 2)),
    )


def no_usable_night(nights: list[NightRecord], table: pd.DataFrame, study: str) -> InputError:
    reasons = table.drop_duplicates("reason").head(5)
    lines = [f"  {row.device}, night {row.night}: {row.reason}" for row in reasons.itertuples()]
    return InputError(
        f"none of its {len(nights)} nights can be used.\n" + "\n".join(lines),
        "`somnobench inspect FILE` shows how a file is read.",
        study,
    )


def reference_nights(nights: list[NightRecord]) -> pd.DataFrame:
    facts = pd.DataFrame([night.facts for night in nights], columns=list(_FACTS)).astype(_FACTS)
    return pd.concat([ids(nights), facts], axis=1)


def covariates(nights: list[NightRecord]) -> pd.DataFrame:
    values = pd.DataFrame([night.covariates for night in nights], dtype="str")
    return pd.concat([ids(nights), values.where(values != "")], axis=1)


def scorer_agreement(nights: list[NightRecord]) -> pd.DataFrame | None:
    """Fleiss' kappa of each night with several scorers, and pooled over them."""
    sums = {night.id: night.fleiss for night in nights if night.fleiss is not None}
    if not sums:
        return None
    rows = np.array([*sums.values(), np.sum(list(sums.values()), axis=0)])
    kappa = fleiss_kappa(rows)
    return pd.DataFrame(
        {
            "night": [*sums, "ALL"],
            "fleiss_kappa": kappa,
            "epochs": rows[:, 0].astype(np.int64),
            "needs_revision": kappa < REVISE_BELOW,
        }
    )
