"""The second basis: what a device did not score is not cut out of the reference.

Measures are then *as reported*, and in epoch metrics a gap is an error. A label that is too coarse
for a scheme is a gap in it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import FloatArray, IntArray, ratio
from .epochs import GAPS_AS_ERRORS, multiclass_metrics, stage_metrics
from .measures import MEASURES, Landmarks, Nights
from .stages import SLEEP, UNSCORED, Scheme

# Of a night: so much of its gaps is not charged when asking what they might hide.
FREE_GAPS = 0.02
OF_WAKINGS = ("AWAKENINGS", "SFI")
_OF_THE_SLEEP_PERIOD = ("SPT", "SE_SPT", "WASO_SPT")


class Gaps(NamedTuple):
    """Where each night's gaps lie, as the number of epochs that the device had scored by then."""

    first: FloatArray
    last: FloatArray
    first_undivided: FloatArray  # the first epoch of sleep with no stage


def with_gaps(counts: IntArray, scheme: Scheme) -> FloatArray:
    """Matrices over a scheme's classes. A last column holds what the device gave none of them."""
    classes = (scheme.class_index()[:, None] == np.arange(len(scheme.stages))).astype(float)
    return classes.T @ counts @ np.column_stack([classes, 1 - classes.sum(axis=1)])


def epoch_metric(matrix: FloatArray, stage: int | None, name: str, *, strict: bool) -> FloatArray:
    """One metric of `with_gaps` matrices, for the class at position `stage` or over all.

    If `strict`, a gap is the error that costs most, so that blanking a wrong epoch never gains.
    """
    if stage is not None:
        if strict:
            matrix, stage = _against_the_rest(matrix, stage), 0
        return stage_metrics(matrix)[name][..., stage]
    if not strict or name == GAPS_AS_ERRORS:
        return multiclass_metrics(matrix)[name]
    if name not in ("ppv", "f1", "f1_macro"):
        return multiclass_metrics(_as_commonest_error(matrix))[name]
    true, part = matrix.sum(axis=-1), name.removesuffix("_macro")
    by_stage = [epoch_metric(matrix, at, part, strict=True) for at in range(true.shape[-1])]
    weights = true if part == name else true + matrix[..., :-1].sum(axis=-2) > 0
    total = (np.nan_to_num(np.stack(by_stage, axis=-1)) * weights).sum(axis=-1)
    return ratio(total, weights.sum(axis=-1))


def _against_the_rest(matrix: FloatArray, stage: int) -> FloatArray:
    """Two classes. A gap is a miss where the reference has the stage, and else a false alarm."""
    own = matrix[..., stage, :]
    rest = matrix.sum(axis=-2) - own
    hits, alarms = own[..., stage], rest[..., stage] + rest[..., -1]
    rows = [
        [hits, own.sum(axis=-1) - hits, 0 * hits],
        [alarms, rest.sum(axis=-1) - alarms, 0 * hits],
    ]
    return np.stack([np.stack(row, axis=-1) for row in rows], axis=-2)


def _as_commonest_error(matrix: FloatArray) -> FloatArray:
    """Gaps go to the reference's commonest other class, where chance agreement is highest.

    As a class of their own they would lower chance agreement, and so raise kappa.
    """
    size = matrix.shape[-2]
    others = np.where(np.eye(size, dtype=bool), -1, matrix.sum(axis=-1)[..., None, :])
    filled = matrix + (others.argmax(axis=-1)[..., None] == np.arange(size + 1)) * matrix[..., -1:]
    filled[..., -1] = 0
    return filled


def reported_measures(device: Nights, gaps: Gaps) -> dict[str, FloatArray]:
    """The device's measures from what it scored. A latency whose event may lie in a gap is NaN."""
    at = device.at
    onset, rem = gaps.first <= at.first_sleep, np.fmin(gaps.first, gaps.first_undivided)
    hidden = {
        "SOL": onset,
        "SO": onset,
        "SOL_5MIN": gaps.first < at.first_5_min + 10,
        "LPS": gaps.first < at.first_10_min + 20,
        "REM_LATENCY": rem <= at.first_rem,
        "REM_LATENCY_TIB": rem <= at.first_rem,
        "FINAL_AWAKENING": gaps.last >= at.sleep_end,
    }
    return {
        name: np.where(hidden.get(name, False), np.nan, measure.compute(device))
        for name, measure in MEASURES.items()
        if measure.needs is None or device.scheme_with(measure.needs)
    }


def range_behind_gaps(device: Nights, gaps: Gaps, unscored: FloatArray, name: str) -> FloatArray:
    """The least and the most that a measure could be, had the device filled its gaps.

    Blanking its own false REM makes a device right on both bases. NaN for a latency, which a
    gap leaves undefined, and for what `range_of_wakings` covers.
    """
    measure = MEASURES[name]
    scheme = device.scheme_with(measure.needs or SLEEP)
    assert scheme is not None
    counts = device.counts.copy()
    counts[:, UNSCORED] = unscored
    open_ = counts * (scheme.class_index() < 0)
    charged = np.maximum(1 - ratio(FREE_GAPS * counts.sum(axis=1), open_.sum(axis=1)), 0)
    moved = open_ * np.nan_to_num(charged)[:, None]
    unknown = Landmarks(*np.full_like(np.array(device.at), np.nan))
    first, end = device.at.first_sleep, device.at.sleep_end
    # Sleep in a gap outside the sleep period draws the wake between them into it.
    outside = np.fmax(first - gaps.first, 0) + np.fmax(gaps.last - end, 0)
    longest = end + moved.sum(axis=1) + np.nan_to_num(charged) * outside
    at = unknown._replace(first_sleep=first, sleep_end=longest)
    values = [measure.compute(device)] if name in _OF_THE_SLEEP_PERIOD else []
    for members in scheme.classes.values():
        filled = counts - moved
        filled[:, members[0]] += moved.sum(axis=1)
        values.append(measure.compute(replace(device, counts=filled, at=at)))
    return np.array([np.min(values, axis=0), np.max(values, axis=0)])


def range_of_wakings(
    device: Nights, gaps_in_sleep: FloatArray, unscored: FloatArray, name: str
) -> FloatArray:
    """Each gap inside sleep may hide an awakening, and long gaps one in every second epoch."""
    charged = unscored - FREE_GAPS * (device.counts.sum(axis=1) + unscored)
    bouts = device.at.sleep_bouts + np.maximum(gaps_in_sleep, charged / 2)
    broken = replace(device, at=device.at._replace(sleep_bouts=bouts))
    return np.array([MEASURES[name].compute(each) for each in (device, broken)])
