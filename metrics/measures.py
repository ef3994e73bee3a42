"""Sleep measures of many nights at once, from each night's counts.

All of them see only the epochs that both sides scored, as if the others were cut out. Only SO and
FINAL_AWAKENING are clock times.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import FloatArray, ratio
from .stages import (
    DEEP,
    EPOCH_S,
    LIGHT,
    N1,
    N2,
    N3,
    NREM,
    REM,
    SLEEP,
    Scheme,
    Stage,
    W,
    shared_schemes,
)

MINUTES = EPOCH_S / 60


class Landmarks(NamedTuple):
    """Where things happen in each night, in scored epochs from lights off; NaN where they don't."""

    onset_elapsed: FloatArray  # all epochs, scored or not, before the first of sleep
    first_sleep: FloatArray
    sleep_end: FloatArray
    first_rem: FloatArray
    first_5_min: FloatArray  # of unbroken sleep
    first_10_min: FloatArray
    sleep_bouts: FloatArray
    end_elapsed: FloatArray  # all epochs, scored or not, to the end of the last of sleep


@dataclass(frozen=True, eq=False)
class Nights:
    """One side of many nights, under the scheme that both sides share."""

    counts: FloatArray  # epochs by night and stage
    at: Landmarks
    scheme: Scheme

    def scheme_with(self, stage: Stage) -> Scheme | None:
        return next((s for s in shared_schemes(self.scheme) if stage in s.classes), None)

    def minutes(self, stage: Stage) -> FloatArray:
        scheme = self.scheme_with(stage)
        assert scheme is not None
        return self.counts[:, list(scheme.classes[stage])].sum(axis=1) * MINUTES

    @property
    def tib(self) -> FloatArray:
        return self.minutes(W) + self.tst

    @property
    def tst(self) -> FloatArray:
        return self.minutes(SLEEP)

    @property
    def sol(self) -> FloatArray:
        return self.at.first_sleep * MINUTES

    @property
    def spt(self) -> FloatArray:
        return (self.at.sleep_end - self.at.first_sleep) * MINUTES

    @property
    def wakings(self) -> FloatArray:
        """Changes from sleep to wake, the final one included."""
        return self.at.sleep_bouts - (self.at.sleep_end * MINUTES == self.tib)


class Measure(NamedTuple):
    title: str
    unit: str
    definition: str
    compute: Callable[[Nights], FloatArray]
    needs: Stage | None = None  # the class that the scheme must tell apart


def _duration(stage: Stage, title: str) -> Measure:
    return Measure(title, "min", f"time in {stage.name}", lambda n: n.minutes(stage), stage)


def _share(stage: Stage, title: str) -> Measure:
    return Measure(
        title, "%", f"{stage.name} / TST", lambda n: 100 * ratio(n.minutes(stage), n.tst), stage
    )


MEASURES = {
    "TIB": Measure("Time in bed", "min", "all epochs that both sides scored", lambda n: n.tib),
    "TST": Measure("Total sleep time", "min", "all epochs of sleep", lambda n: n.tst),
    "SE": Measure("Sleep efficiency", "%", "TST / TIB", lambda n: 100 * ratio(n.tst, n.tib)),
    "SOL": Measure(
        "Sleep onset latency", "min", "wake before the first epoch of sleep", lambda n: n.sol
    ),
    "WASO": Measure(
        "Wake after sleep onset",
        "min",
        "wake from sleep onset to lights on",
        lambda n: n.minutes(W) - n.sol,
    ),
    "SPT": Measure("Sleep period time", "min", "first to last epoch of sleep", lambda n: n.spt),
    "SE_SPT": Measure(
        "Efficiency of the sleep period", "%", "TST / SPT", lambda n: 100 * ratio(n.tst, n.spt)
    ),
    "WASO_SPT": Measure(
        "Wake in the sleep period", "min", "wake inside SPT", lambda n: n.spt - n.tst
    ),
    "WAKE": _duration(W, "Total wake")._replace(needs=None),
    "SO": Measure(
        "Sleep onset",
        "min",
        "clock time of the first epoch of sleep, as minutes after lights off",
        lambda n: n.at.onset_elapsed * MINUTES,
    ),
    "FINAL_AWAKENING": Measure(
        "Final awakening",
        "min",
        "clock time at which the last epoch of sleep ends, as minutes after lights off",
        lambda n: n.at.end_elapsed * MINUTES,
    ),
    "SOL_5MIN": Measure(
        "Latency to 5 min of sleep",
        "min",
        "lights off to the first 5 min of unbroken sleep",
        lambda n: n.at.first_5_min * MINUTES,
    ),
    "LPS": Measure(
        "Latency to persistent sleep",
        "min",
        "lights off to the first 10 min of unbroken sleep",
        lambda n: n.at.first_10_min * MINUTES,
    ),
    "AWAKENINGS": Measure(
        "Awakenings",
        "count",
        "wake bouts inside SPT",
        lambda n: np.where(n.tst > 0, n.at.sleep_bouts - 1, np.nan),
    ),
    "SFI": Measure(
        "Sleep fragmentation index",
        "/h",
        "changes from sleep to wake / TST",
        lambda n: 60 * ratio(n.wakings, n.tst),
    ),
    "LIGHT": _duration(LIGHT, "Light sleep"),
    "DEEP": _duration(DEEP, "Deep sleep"),
    "REM": _duration(REM, "REM sleep"),
    "NREM": _duration(NREM, "NREM sleep"),
    "N1": _duration(N1, "N1 sleep"),
    "N2": _duration(N2, "N2 sleep"),
    "N3": _duration(N3, "N3 sleep"),
    "PLS": _share(LIGHT, "Light sleep share"),
    "PDS": _share(DEEP, "Deep sleep share"),
    "PRS": _share(REM, "REM share"),
    "PN1": _share(N1, "N1 share"),
    "PN2": _share(N2, "N2 share"),
    "PN3": _share(N3, "N3 share"),
    "REM_LATENCY": Measure(
        "REM latency",
        "min",
        "sleep onset to the first epoch of REM",
        lambda n: n.at.first_rem * MINUTES - n.sol,
        REM,
    ),
    "REM_LATENCY_TIB": Measure(
        "REM latency from lights off",
        "min",
        "lights off to the first epoch of REM",
        lambda n: n.at.first_rem * MINUTES,
        REM,
    ),
}


def sleep_measures(nights: Nights) -> dict[str, FloatArray]:
    """Every measure that the scheme allows, NaN on the nights where it is undefined."""
    values = {}
    for name, measure in MEASURES.items():
        if measure.needs is None:
            values[name] = measure.compute(nights)
        elif scheme := nights.scheme_with(measure.needs):
            too_coarse = scheme.class_index() < 0
            too_coarse[Stage.UNSCORED] = False
            unstaged = nights.counts[:, too_coarse].any(axis=1)
            values[name] = np.where(unstaged, np.nan, measure.compute(nights))
    return values
