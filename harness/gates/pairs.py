"""What a device's part in a comparison consists of, whether it gives stages or rates."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from ...metrics.arrays import FloatArray, StageArray
from ...metrics.subjects import Subjects
from ..store.run import Run

SHARED, ALL = "shared", "all"  # what both answered; all that the reference did, gaps as errors


class Side(NamedTuple):
    run: Run
    device: str


class Series(NamedTuple):
    """One metric on each night, for both sides."""

    metric: str
    basis: str
    baseline: FloatArray
    candidate: FloatArray
    subjects: Subjects
    scheme: str | None = None
    reference: str | None = None


@dataclass
class Paired:
    series: list[Series] = field(default_factory=list)
    nights: list[pd.DataFrame] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # they hold none of a user's words
    scheme: str | None = None
    # Of the nights that changed most: the reference, the baseline and the candidate.
    hypnograms: dict[str, tuple[StageArray, StageArray, StageArray]] = field(default_factory=dict)


def night_status(baseline: bool, candidate: bool) -> str:
    return (
        ("compared" if candidate else "lost") if baseline else "gained" if candidate else "unusable"
    )
