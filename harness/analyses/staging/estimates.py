"""The estimates that criteria ask of hypnograms, and those of the nights as such."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ....metrics.arrays import FloatArray, ratio
from ....metrics.gaps import with_gaps
from ....metrics.stages import SCHEMES
from ....metrics.subjects import Subjects, mean_over_nights
from ....metrics.verdicts import Interval, share_of_nights
from ..cohort import LOST, USED, Cohort, Group
from ..estimates import (
    COUNTS,
    DATA_LOSS,
    Estimator,
    Finding,
    Question,
    Support,
    absent,
    exact,
    reason,
)
from .epoch_estimates import epoch_finding, lmi_finding
from .measure_estimates import measure_finding
from .recount import Recount


def staging_estimator(cohort: Cohort) -> Estimator:
    stored = Recount(cohort)

    def findings(asked: Question) -> Iterator[Finding]:
        for group in cohort.groups(asked.group_by, asked.group):
            yield _FINDERS[asked.family](stored, asked, group)

    return findings


def _nights_finding(stored: Recount, asked: Question, group: Group) -> Finding:
    cohort, device = stored.cohort, asked.device
    if asked.column in COUNTS:
        support = Support.of(cohort.nights(device, group, USED))
        return Finding(exact(getattr(support, asked.column)), support, {**group})
    nights = cohort.nights(device, group, USED, LOST)
    if not len(nights):
        note = "the run has no night with a reference for this device"
        return Finding(scope={**group}, note=note)
    people, lost = Subjects.of(nights["subject"]), (nights["fate"] == LOST).to_numpy()
    if asked.column == DATA_LOSS:
        share = partial(share_of_nights, lost, people)
        return Finding(share(), Support.of(nights), {**group}, interval_with=share)
    covered = _coverage(stored, asked, nights)
    if np.isnan(covered[~lost]).any():
        return absent(cohort, device, group, "coverage of epochs")
    mean = mean_over_nights(np.nan_to_num(covered), people)[0].clipped(0, 1)
    found = Interval(*map(float, mean))
    return Finding(found, Support.of(nights), {**group}, reason({}, found))


def _coverage(stored: Recount, asked: Question, nights: pd.DataFrame) -> FloatArray:
    """Labels outside the scheme are gaps, on the nights where the reference can tell."""
    covered = nights["coverage"].to_numpy(dtype=float)
    counts, own = stored.counts(asked.device), stored.schemes(asked.device)
    if counts is None:
        return covered
    name = asked.default_scheme if asked.default_scheme in own else own[0]
    matrices = with_gaps(counts.confusion[stored.positions(nights)], SCHEMES[name or own[0]])
    return np.fmin(covered, ratio(matrices[..., :-1].sum(axis=(1, 2)), matrices.sum(axis=(1, 2))))


_FINDERS = {
    "measure": measure_finding,
    "epoch": epoch_finding,
    "lmi": lmi_finding,
    "nights": _nights_finding,
}
