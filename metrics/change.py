"""Whether a device follows a person's change from night to night."""

from typing import Any

import numpy as np

from .arrays import FloatArray, ratio
from .subjects import Subjects, jackknife, t_estimate, t_quantile
from .verdicts import Interval, share_of_nights

COLUMNS = ("change_r", "change_slope", "change_direction")
LEAST_SUBJECTS = 3
_NEARLY_ONE = 1 - 1e-12


def change(reference: FloatArray, device: FloatArray, subjects: Subjects) -> dict[str, float]:
    """From each night's distance to its person's own mean. Nights come in their order.

    Empty unless three people have two nights each with both values.
    """
    both = ~np.isnan(reference + device)
    used = both & (np.bincount(subjects.index, both)[subjects.index] > 1)
    people = subjects.where(used)
    if people.count < LEAST_SUBJECTS:
        return {}
    x, y = (side[used] - people.means(side[used])[people.index] for side in (reference, device))
    x, y = x.round(9), y.round(9)
    sums, df = people.sums(np.stack([x * x, x * y, y * y], axis=1)), people.count - 1
    xx, xy, yy = sums.sum(axis=0)
    spare = used.sum() - people.count - 1
    # The jackknife allows for any spread, the usual errors for few people: the wider holds.
    z, z_error = jackknife(_fisher_z, sums)
    reach = float(t_quantile(df)) * np.fmax(z_error, 1 / np.sqrt(max(spare - 1, 1)))
    slope, error = jackknife(lambda own: ratio(own[..., 1], own[..., 0]), sums)
    usual = np.sqrt(ratio(np.maximum(yy - slope * xy, 0), spare * xx))
    found: dict[str, Any] = {
        "change_r": np.tanh([z, z - reach, z + reach]),
        "change_slope": t_estimate(slope, np.fmax(error, usual), df),
        "change_direction": _direction(reference[used], device[used], people),
    }
    return {
        "n": int(used.sum()),
        "subjects": people.count,
        "missing": int((np.isnan(device) & ~np.isnan(reference)).sum()),
        **{
            name + end: float(value)
            for name, own in found.items()
            for end, value in zip(("", "_low", "_high"), own, strict=True)
        },
        # Of the difference between two nights of one person.
        "reference_change_sd": float(np.sqrt(2 * xx / (spare + 1))),
        "change_error_sd": float(np.sqrt(2 * ((y - x) ** 2).sum() / (spare + 1))),
    }


def _fisher_z(sums: FloatArray) -> FloatArray:
    r = ratio(sums[..., 1], np.sqrt(np.abs(sums[..., 0] * sums[..., 2])))
    return np.asarray(np.arctanh(np.clip(r, -_NEARLY_ONE, _NEARLY_ONE)))


def _direction(reference: FloatArray, device: FloatArray, people: Subjects) -> Interval:
    """Of the reference's changes from one night to the next, the share that the device shares."""
    order = np.argsort(people.index, kind="stable")
    ours, theirs = (np.sign(np.diff(side[order]).round(9)) for side in (reference, device))
    steps = (np.diff(people.index[order]) == 0) & (ours != 0)
    if not steps.any():
        return Interval()
    return share_of_nights((ours == theirs)[steps], Subjects.of(people.index[order][1:][steps]))
