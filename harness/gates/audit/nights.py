"""Each night's measures and counts from its stored epochs, written out from their definitions."""

from collections.abc import Iterator
from math import nan
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

_LIGHT, _DEEP = ["N1", "N2", "LIGHT"], ["N3", "DEEP"]
_NREM = [*_LIGHT, *_DEEP, "NREM"]
CLASSES = {
    "aasm": {name: [name] for name in ("W", "N1", "N2", "N3", "REM")},
    "type1": {"W": ["W"], "LIGHT": _LIGHT, "DEEP": _DEEP, "REM": ["REM"]},
    "type2": {"W": ["W"], "LIGHT": _LIGHT, "DEEP": [*_DEEP, "REM"]},
    "wake-nrem-rem": {"W": ["W"], "NREM": _NREM, "REM": ["REM"]},
    "sleep-wake": {"W": ["W"], "SLEEP": [*_NREM, "REM", "SLEEP"]},
}
_SHARES = {"LIGHT": "PLS", "DEEP": "PDS", "REM": "PRS", "N1": "PN1", "N2": "PN2", "N3": "PN3"}
_GAP = "UNSCORED"


class Night(NamedTuple):
    """One device's stages beside the reference's, over the time in bed."""

    device: str
    night: str
    reference: np.ndarray
    said: np.ndarray

    @property
    def owed(self) -> np.ndarray:
        return self.reference != _GAP

    @property
    def both(self) -> np.ndarray:
        return self.owed & (self.said != _GAP)


def stored_nights(store: Path) -> Iterator[Night]:
    for part in sorted((store / "epochs").glob("*.parquet")):
        epochs = pd.read_parquet(part, columns=["role", "source", "night", "in_bed", "stage"])
        for night, own in epochs[epochs["in_bed"]].groupby("night", observed=True):
            reference = own.loc[own["role"] == "reference", "stage"].to_numpy(dtype="U8")
            for device, its in own[own["role"] == "device"].groupby("source", observed=True):
                if len(its) == len(reference):
                    yield Night(str(device), str(night), reference, its["stage"].to_numpy("U8"))


def confusion(night: Night, scheme: str) -> np.ndarray | None:
    """None if the night holds a label that the scheme cannot."""
    rows, columns = (
        np.array([np.isin(side[night.both], members) for members in CLASSES[scheme].values()], int)
        for side in (night.reference, night.said)
    )
    matrix = rows @ columns.T
    return matrix if matrix.sum() == night.both.sum() else None


def measures(night: Night, schemes: list[str]) -> Iterator[tuple[str, dict[str, float]]]:
    """By name: `reference_value` and `device_value`, and `whole` and `reported` as reported."""
    sides = {
        "reference_value": _measures(night.reference, night.both, schemes),
        "device_value": _measures(night.said, night.both, schemes),
        "whole": _measures(night.reference, night.owed, schemes),
        "reported": _measures(night.said, night.both, schemes, night.owed & ~night.both),
    }
    for name in sides["whole"]:
        yield name, {side: values[name] for side, values in sides.items()}


def _measures(
    stages: np.ndarray, kept: np.ndarray, schemes: list[str], gaps: np.ndarray | None = None
) -> dict[str, float]:
    """From the `kept` epochs. With `gaps`, an event that may lie in one has no time."""
    clock, stages = np.flatnonzero(kept), stages[kept]
    asleep = stages != "W"
    sleep, rem = np.flatnonzero(asleep), np.flatnonzero(stages == "REM")
    holes = np.flatnonzero([] if gaps is None else gaps)

    def seen(events: np.ndarray, lasting: int = 1) -> float:
        """The position of the first, unless a gap comes before it has ended."""
        hidden = not len(events) or (holes < clock[events[0] + lasting - 1]).any()
        return nan if hidden else float(events[0])

    def unbroken(length: int) -> float:
        total = np.concatenate([[0], np.cumsum(asleep)])
        return seen(np.flatnonzero(total[length:] - total[:-length] == length), length) / 2

    tib, tst = len(stages) / 2, len(sleep) / 2
    first, end = (sleep[0] / 2, (sleep[-1] + 1) / 2) if tst else (nan, nan)
    per_sleep, ends_unseen = 1 / tst if tst else nan, not tst or (holes > clock[sleep[-1]]).any()
    values = {
        "TIB": tib,
        "TST": tst,
        "SE": 100 * tst / tib,
        "WAKE": tib - tst,
        "SOL": seen(sleep) / 2,
        "SO": nan if np.isnan(seen(sleep)) else clock[sleep[0]] / 2,
        "FINAL_AWAKENING": nan if ends_unseen else (clock[sleep[-1]] + 1) / 2,
        "SOL_5MIN": unbroken(10),
        "LPS": unbroken(20),
        "WASO": tib - tst - first,
        "SPT": end - first,
        "SE_SPT": 100 * tst / (end - first),
        "WASO_SPT": end - first - tst,
        "AWAKENINGS": (np.diff(sleep) > 1).sum() if tst else nan,
        "SFI": 60 * (asleep[:-1] & ~asleep[1:]).sum() * per_sleep,
    }
    for scheme in reversed(schemes):  # so that the finest one with a stage has the last word
        classes = CLASSES[scheme]
        fits = np.isin(stages, [each for members in classes.values() for each in members])
        defined = 1 if fits.all() or gaps is not None else nan
        for stage in classes.keys() - {"W", "SLEEP"}:
            values[stage] = np.isin(stages, classes[stage]).sum() / 2 * defined
            if stage in _SHARES:
                values[_SHARES[stage]] = 100 * values[stage] * per_sleep
        if "REM" in classes:
            known = defined if len(rem) and fits[: rem[0]].all() else nan
            values["REM_LATENCY_TIB"] = seen(rem) / 2 * known
            values["REM_LATENCY"] = values["REM_LATENCY_TIB"] - first
    return values
