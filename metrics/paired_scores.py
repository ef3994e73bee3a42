"""Two devices' scores on the same nights, such that withholding earns nothing.

On the epochs that both answered, neither has the easier ones. Over all that the reference scored,
with gaps as errors, no error can hide in a gap.
"""

from collections.abc import Sequence

import numpy as np

from . import lmi
from .arrays import FloatArray, IntArray, StageArray, ratio
from .epochs import under_scheme
from .measures import MEASURES, Landmarks, Nights
from .stages import REM, UNSCORED, Scheme, Stage, W

Scores = dict[str, FloatArray]  # by metric, one value a night
Hypnograms = Sequence[StageArray]


def coverage(reference: Hypnograms, device: Hypnograms) -> FloatArray:
    scored = _counts(reference, device)[:, :UNSCORED]
    return ratio(scored[..., :UNSCORED].sum(axis=(1, 2)), scored.sum(axis=(1, 2)))


def where_given(nights: Hypnograms, scheme: Scheme, *sides: Hypnograms) -> list[StageArray]:
    """The nights, UNSCORED wherever any of the sides has no label that fits the scheme."""
    fits = scheme.class_index() >= 0
    return [
        np.where(fits[np.stack(own)].all(axis=0), night, np.int8(UNSCORED))
        for night, *own in zip(nights, *sides, strict=True)
    ]


def charged_matrices(reference: Hypnograms, device: Hypnograms, scheme: Scheme) -> FloatArray:
    """Each gap becomes the night's commonest wrong stage: the answer that costs kappa most."""
    counts = _counts(reference, device)
    matrices = under_scheme(counts, scheme)[0]
    classes = np.eye(len(scheme.stages))
    true = counts.sum(axis=2) @ (scheme.class_index()[:, None] == np.arange(len(classes)))
    gaps = true - matrices[..., :-1].sum(axis=-1)
    wrong = np.where(classes, -1, true[:, None, :]).argmax(axis=-1)
    matrices[..., :-1] += gaps[..., None] * classes[wrong]
    matrices[..., -1] = 0
    return matrices


def transition_rates(
    reference: Hypnograms, device: Hypnograms, scheme: Scheme, tolerance: int
) -> Scores:
    """The LMI's rates where the reference scored. A step into or out of a gap is a wrong one."""
    truth, said = np.concatenate(reference), np.concatenate(device)
    night = np.repeat(np.arange(len(reference), dtype=np.int32), [len(own) for own in reference])
    index = scheme.class_index()
    ours, theirs = index[truth], index[said]
    adjacent = (night[1:] == night[:-1]) & (ours[1:] >= 0) & (ours[:-1] >= 0)
    moves, device_moves = adjacent & (ours[1:] != ours[:-1]), adjacent & (theirs[1:] != theirs[:-1])
    given = (theirs[1:] >= 0) & (theirs[:-1] >= 0)

    def count(where: np.ndarray) -> IntArray:
        return np.bincount(night[1:][where], minlength=len(reference))

    at = np.flatnonzero(moves | device_moves) + 1
    values = np.array([lmi.VALUES[scheme.name][stage] for stage in scheme.stages] + [0])
    steps = [values[side[at]] - values[side[at - 1]] for side in (ours, theirs)]
    found = lmi.Series(night[at].astype(np.int64), at, steps[0], steps[1] * given[at - 1])
    correct = count(at[(steps[0] == found.device_step) & (steps[0] != 0)] - 1)
    matched = lmi.matched(found, tolerance, len(reference))
    return {
        "rate_either": ratio(correct, count(moves | device_moves)),
        "rate_both": ratio(correct, count(moves & device_moves)),
        "rate_tolerant": ratio(2 * matched, count(moves) + count(device_moves)),
    }


def measures_of(nights: Hypnograms, scheme: Scheme) -> Scores:
    """Every measure that the scheme allows, from what was scored; NaN for an empty night.

    Sleep that never comes is taken to begin at lights on: finding none must not hide a night.
    """
    counts = np.array([np.bincount(night, minlength=len(Stage)) for night in nights], dtype=float)
    counts[:, UNSCORED] = 0
    marks = [_landmarks(night) for night in nights]
    at = Landmarks(*(np.array([m.get(name, np.nan) for m in marks]) for name in Landmarks._fields))
    found, empty = Nights(counts, at, scheme), counts.sum(axis=1) == 0
    return {
        name: np.where(empty, np.nan, measure.compute(found))
        for name, measure in MEASURES.items()
        if measure.needs is None or found.scheme_with(measure.needs)
    }


def _landmarks(night: StageArray) -> dict[str, float]:
    elapsed = np.flatnonzero(night != UNSCORED)
    scored = night[elapsed]
    edges = np.flatnonzero(np.diff(scored != W, prepend=False, append=False))
    if not len(edges):
        return {"first_sleep": len(scored), "onset_elapsed": len(night)}
    starts, stops = edges[::2], edges[1::2]
    firsts = {
        "first_rem": np.flatnonzero(scored == REM),
        "first_5_min": starts[stops - starts >= 10],
        "first_10_min": starts[stops - starts >= 20],
    }
    return {name: own[0] for name, own in firsts.items() if len(own)} | {
        "onset_elapsed": elapsed[starts[0]],
        "first_sleep": starts[0],
        "sleep_end": stops[-1],
        "end_elapsed": elapsed[stops[-1] - 1] + 1,
        "sleep_bouts": len(starts),
    }


def _counts(reference: Hypnograms, device: Hypnograms) -> IntArray:
    size = len(Stage)
    cells = [
        np.bincount(ours * size + theirs, minlength=size**2)
        for ours, theirs in zip(reference, device, strict=True)
    ]
    return np.reshape(cells, (-1, size, size))
