"""The little that is kept of a night's hypnograms, so that the study can be checked as a whole."""

from collections.abc import Mapping
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...adapters.recording import Spans
from ...adapters.stages.gridding import Epochs
from ...metrics.stages import EPOCH_S, UNSCORED
from .reference import Reference

FEW_BOUTS = 4  # under this, two hypnograms can be equal by chance
MANY_BOUTS = 12
# By stage, the hours that no sleeper holds it for. Wake and UNSCORED can last any time.
BOUT_HOURS = np.array([np.inf, 4, 4, 4, 4, 5, 4, 6, 16, np.inf])
_BOUT_S = BOUT_HOURS * 3600


class Outline(NamedTuple):
    """Of one source's record of one night."""

    fingerprint: int | None  # equal for copies, whatever their clocks
    bouts: int
    long_bout: tuple[int, float] | None  # the stage and the hours of one over `BOUT_HOURS`
    list_epochs: float | None  # how long it is, if it has no clock


class Extent(NamedTuple):
    """Of a night's reference, in epochs."""

    whole: int
    in_bed: int
    scored_span: int
    scored: int
    scored_in_bed: int
    lights_outside: int  # how far lights off or on lie from the recording


_shared_extent = lru_cache(maxsize=4096)(Extent)  # in a large study, most recur


def outline_of(spans: Spans, *, clock: bool = True) -> Outline:
    lengths = spans.end - spans.onset
    # A copy may have been trimmed. With enough bouts, those at the ends are not needed.
    inner = slice(1, -1) if len(spans) >= MANY_BOUTS else slice(None)
    fingerprint = hash((spans.stage[inner].tobytes(), lengths[inner].astype(np.int64).tobytes()))
    excess = lengths / _BOUT_S[spans.stage]
    worst = excess.argmax()
    return Outline(
        fingerprint if len(spans) >= FEW_BOUTS else None,
        len(spans),
        (int(spans.stage[worst]), float(lengths[worst]) / 3600) if excess[worst] > 1 else None,
        None if clock else float(spans.end[-1] - spans.onset[0]) / EPOCH_S,
    )


def outline_within(spans: Spans, begin: float, end: float) -> Outline:
    """Of the part that a night has in a record of several."""
    first = np.searchsorted(spans.end, begin, side="right")
    part = spans.part(slice(first, np.searchsorted(spans.onset, end)))
    return outline_of(part if len(part) else spans)


def extent_of(reference: Reference) -> Extent:
    stages, in_bed = reference.epochs.stage.tobytes(), reference.in_bed
    begin, end = reference.origin, reference.origin + len(stages) * EPOCH_S
    outside = max((max(begin - at, at - end, 0) for at in reference.lights.values()), default=0)
    return _shared_extent(
        len(stages),
        len(in_bed),
        len(reference.scored),
        len(stages) - stages.count(UNSCORED),
        len(in_bed) - stages.count(UNSCORED, in_bed.start, in_bed.stop),
        int(outside // EPOCH_S),
    )


def twins(
    scorers: Mapping[str, Epochs], devices: Mapping[str, Epochs]
) -> tuple[tuple[str, ...], ...]:
    """Each scorer that another scorer or a device equals throughout: the role, who, and whom."""
    if not scorers:
        return ()
    sides = [("scorer", *each) for each in scorers.items()]
    sides += [("device", *each) for each in devices.items()]
    found = []
    for (role, name, ours), (other_role, other, theirs) in combinations(sides, 2):
        if role == "scorer":
            both = (ours.stage != UNSCORED) & (theirs.stage != UNSCORED)
            stage = ours.stage[both]
            if (stage == theirs.stage[both]).all() and np.count_nonzero(
                np.diff(stage)
            ) >= FEW_BOUTS:
                found.append((other_role, other, name))
    return tuple(found)
