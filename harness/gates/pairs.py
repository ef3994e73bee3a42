"""What a device's part in a comparison consists of, whether it gives stages, totals or rates."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from ...adapters.errors import InputError
from ...metrics.arrays import FloatArray, StageArray
from ...metrics.subjects import Statistic
from ..store.run import Run

SHARED, ALL = "shared", "all"  # what both answered; all that the reference did, gaps as errors


class Side(NamedTuple):
    run: Run
    device: str


@dataclass(frozen=True)
class Wanted:
    """What the criteria file and the studies ask of a comparison."""

    margins: dict[str, float] = field(default_factory=dict)  # only those that the user gave
    scheme: str | None = None
    tolerances: dict[str, list[float]] = field(default_factory=dict)  # of MEASURE.within
    group_by: tuple[str, ...] = ()

    def margin(self, metric: str) -> float | None:
        every = self.margins.get("sensitivity") if metric.endswith(".sensitivity") else None
        return self.margins.get(metric, every)

    def columns(self, of: str) -> list[str]:
        """Of a measure, stage or signal: those that have a margin."""
        parts = (name.rpartition(".") for name in self.margins)
        return [column for owner, _, column in parts if owner == of]


class Series(NamedTuple):
    """One metric on each night, for both sides, as `Check` takes it."""

    metric: str
    basis: str
    baseline: FloatArray
    candidate: FloatArray
    nights: pd.DataFrame  # night and subject
    default: float | None = None  # its margin; without one it is tested only if the user gave one
    main: bool = False  # it must be shown to hold, whether the user gave a margin or not
    scheme: str | None = None
    reference: str | None = None
    weights: FloatArray | None = None  # each night's epochs of the stage
    statistic: Statistic | None = None
    # By night, 1 where only the baseline has a value and -1 where only the candidate has.
    lost: FloatArray | None = None
    at_worst: FloatArray | None = None  # the candidate's error, had it answered badly in its gaps
    group: tuple[str, str] | None = None  # where it is already of one group: column and level
    tolerance: float | None = None
    of_epochs: bool = False
    threshold: str | None = None  # of a diagnosis


@dataclass
class Paired:
    series: list[Series] = field(default_factory=list)
    nights: list[pd.DataFrame] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # they hold none of a user's words
    scheme: str | None = None
    epochs: int = 0  # that the reference scored
    epochs_changed: int = 0
    # Of the nights that changed most: the reference, the baseline and the candidate.
    hypnograms: dict[str, tuple[StageArray, StageArray, StageArray]] = field(default_factory=dict)


def night_status(baseline: bool, candidate: bool) -> str:
    return (
        ("compared" if candidate else "lost") if baseline else "gained" if candidate else "unusable"
    )


def different_references(how: str) -> InputError:
    return InputError(
        f"the two runs do not have the same reference: {how}.",
        "Validate the baseline and the candidate with the same reference, nights and options.",
    )
