"""What every reader returns."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ..metrics.arrays import FloatArray, StageArray, TextArray
from ..metrics.bed.night import BedNight
from ..metrics.stages import EPOCH_S, Stage

# A moment (naive if no zone is known), a time of day without its date, or no clock at all.
Start = dt.datetime | dt.time | None


@dataclass(frozen=True, eq=False)
class Spans:
    """Stretches of one label each, in order and without overlap. Times are seconds."""

    onset: FloatArray = field(default_factory=lambda: np.empty(0))
    end: FloatArray = field(default_factory=lambda: np.empty(0))
    stage: StageArray = field(default_factory=lambda: np.empty(0, dtype=np.int8))
    label: TextArray = field(default_factory=lambda: np.empty(0, dtype=object))

    def __len__(self) -> int:
        return len(self.onset)

    def shifted(self, seconds: float) -> "Spans":
        return Spans(self.onset + seconds, self.end + seconds, self.stage, self.label)

    def part(self, rows: slice) -> "Spans":
        return Spans(self.onset[rows], self.end[rows], self.stage[rows], self.label[rows])


class Event(NamedTuple):
    """A scored respiratory event."""

    kind: Literal["apnea", "hypopnea"]
    onset: float
    duration: float


class Bed(NamedTuple):
    """What a rig found in each second, and how."""

    format: str
    night: BedNight  # with the series `power` and `rest`, unless the rate is too low for them
    thresholds: dict[str, float]  # the calibrated ones, and every window and rule
    channels: tuple[str, ...]
    rate_hz: float


class Probabilities(NamedTuple):
    """A model's probability of each stage, in consecutive epochs from the recording's time 0."""

    values: FloatArray  # epochs by stages
    stages: tuple[Stage, ...]
    epoch_s: float = EPOCH_S


@dataclass(frozen=True, eq=False)
class Recording:
    """One night, nap or continuous wear period. All its times are seconds from `start`.

    A file of markers or events alone gives a recording without spans.
    """

    spans: Spans
    start: Start = None
    # True where the source reports only the sleep period that it detected, so that in-bed time
    # outside the spans is wake. False where it scores continuously and that time is unknown.
    sleep_period: bool = False
    scheme: str | None = None  # where the format settles it
    lights_off: float | None = None
    lights_on: float | None = None
    events: tuple[Event, ...] | None = None  # None: the file does not score them
    night: str | None = None  # ids that the file gives to tell its recordings apart
    subject: str | None = None
    first_number: int | None = None  # of the epoch at `start`, where rows are only numbered
    bed: Bed | None = None  # of a rig. Where its night has a `problem`, there are no spans
    probabilities: Probabilities | None = None
    start_apart: bool = False  # the rows only count, and `start` was found above or beside them


def later(start: Start, seconds: float) -> Start:
    """The clock reading `seconds` of elapsed time after `start`, also across a clock change."""
    if start is None:
        return None
    step = dt.timedelta(seconds=round(seconds, 3))
    if isinstance(start, dt.time):
        return (dt.datetime.combine(dt.date(2000, 1, 1), start) + step).timetz()
    if start.tzinfo is None:
        return start + step
    return (start.astimezone(dt.UTC) + step).astimezone(start.tzinfo)


def clock_text(start: Start) -> str:
    if start is None:
        return ""
    return start.isoformat(timespec="milliseconds" if start.microsecond else "seconds")
