"""Epoch metrics and LMI rates for a criterion: on the shared epochs, and with gaps as errors."""

from functools import partial

import numpy as np
import pandas as pd

from ....metrics.arrays import FloatArray, ratio
from ....metrics.epochs import lowest_of
from ....metrics.gaps import epoch_metric, with_gaps
from ....metrics.stages import EPOCH_S, SCHEMES, Stage
from ....metrics.subjects import Statistic, Subjects, jackknife_estimate, mean_over_nights
from ....metrics.unseen import chance_subject, epoch_guard
from ....metrics.verdicts import Interval
from ....reports.results import where
from ..cohort import USED, Group
from ..estimates import Finding, Question, Support, absent, column_of, exact, reason, shortfalls
from .recount import Recount

GAPS_AS_ERRORS = "with gaps as errors"


def epoch_finding(stored: Recount, asked: Question, group: Group) -> Finding:
    """From the stored epochs, as the tables leave out a night with one label outside the scheme."""
    cohort, device = stored.cohort, asked.device
    name = stored.scheme(device, asked.of, asked.scheme, asked.default_scheme)
    counts, nights = stored.counts(device), cohort.nights(device, group, USED)
    if not (counts and len(nights) and name and name in stored.schemes(device)):
        return absent(cohort, device, group, asked.name + f" under {name}" * bool(name))
    scheme, aggregate = SCHEMES[name], asked.aggregate or "pooled"
    stage = None if asked.of == "ALL" else scheme.stages.index(Stage[asked.of])
    matrices = with_gaps(counts.confusion[stored.positions(nights)], scheme)
    estimate = partial(epoch_estimate, matrices, nights["subject"].to_numpy(), stage, asked.column)
    finding = estimate(aggregate, strict=False)
    if gaps := matrices[..., -1].any():
        finding.second = GAPS_AS_ERRORS, estimate(aggregate, strict=True)
    true = matrices.sum(axis=-1)
    owed = (true > 0).sum(axis=1) > 1 if stage is None else true[:, stage] > 0
    undefined = np.isnan(epoch_metric(matrices[owed], stage, asked.column, strict=bool(gaps))).sum()
    guessed = partial(_with_guessed_nights, matrices, stage, asked.column, aggregate)
    finding.shortfalls = shortfalls(
        cohort, device, group, int(undefined) * (aggregate == "mean"), int(owed.sum()), guessed
    )
    finding.scope = {"scheme": name, "aggregate": aggregate} | group
    return finding


def _with_guessed_nights(
    matrices: FloatArray, stage: int | None, metric: str, aggregate: str, count: int
) -> Interval:
    """The estimate with so many more average nights, on which the device does but guess."""
    guess = chance_subject(matrices.mean(axis=0, keepdims=True))
    nights = np.concatenate([matrices, np.repeat(guess[None], count, axis=0)])
    if aggregate == "pooled":
        nights = nights.sum(axis=0, keepdims=True)
    return exact(pd.Series(epoch_metric(nights, stage, metric, strict=False)).mean())


def epoch_estimate(
    matrices: FloatArray,
    subjects: np.ndarray,
    stage: int | None,
    metric: str,
    aggregate: str,
    *,
    strict: bool,
) -> Finding:
    """`matrices` are `with_gaps`, one a night; `subjects` says whose."""
    statistic: Statistic = partial(epoch_metric, stage=stage, name=metric, strict=strict)
    people, by_night = Subjects.of(subjects), statistic(matrices)
    sums, scored = people.sums(matrices), matrices[..., :-1].sum(axis=(1, 2))
    # A sensitivity rests only on the nights that have the stage, and a PPV on those that claim it.
    counted = scored > 0 if stage is None and aggregate == "pooled" else ~np.isnan(by_night)
    hours = scored[counted].sum() * EPOCH_S / 3600
    support = Support(len(set(subjects[counted])), int(counted.sum()), hours)
    guess = chance_subject(sums)
    if aggregate == "pooled":
        estimate = jackknife_estimate(statistic, sums)
        shift = statistic(sums.sum(axis=0) + guess) - estimate.value
    else:
        estimate = mean_over_nights(by_night, people)[0]
        shift = (statistic(guess) - estimate.value) / (support.subjects + 1)
    found = Interval(*map(float, estimate.clipped(lowest_of(metric), 1)))
    moved = abs(float(np.nan_to_num(shift)))
    guard = epoch_guard(found, support.subjects, moved, both_ways=metric.endswith("_index"))
    return Finding(found, support, note=reason({}, found), guard=guard)


def lmi_finding(stored: Recount, asked: Question, group: Group) -> Finding:
    cohort, device = stored.cohort, asked.device
    name = stored.scheme(device, asked.of, asked.scheme, asked.default_scheme) or ""
    found = cohort.rows("transitions", group, device=device, scheme=name)
    if not found:
        return absent(cohort, device, group, asked.name + f" under {name}" * bool(name))
    used = cohort.nights(device, group, USED)
    steps = where(cohort.table("night_transitions"), device=device, scheme=name)
    nights = used[["night", "hours"]].merge(steps, on="night")
    interval, support = column_of(found[0], asked.column), Support.of(nights)
    finding = Finding(interval, support, {"scheme": name} | group, reason(found[0], interval))
    finding.shortfalls = shortfalls(cohort, device, group, len(used) - len(nights), len(used))
    hidden = where(stored.hidden_steps, device=device).drop(columns="device")
    if hidden["night"].isin(nights["night"]).any():
        charged = _charged_rate(nights.merge(hidden, on="night", how="left"), asked.column)
        finding.second = GAPS_AS_ERRORS, Finding(charged, support, note=reason({}, charged))
    return finding


def _charged_rate(nights: pd.DataFrame, rate: str) -> Interval:
    """Each edge of a gap, and each step of the reference inside one, is a wrong transition."""
    either, both = (nights[f"hidden_{which}"].fillna(0) for which in ("either", "both"))
    moves = nights["reference_steps"] + nights["device_steps"]
    terms = {
        "rate_either": (nights["correct"], nights["either"] + either),
        "rate_both": (nights["correct"], nights["both"] + both),
        "rate_tolerant": (2 * nights["matched"], moves + either + both),
    }
    sums = Subjects.of(nights["subject"]).sums(np.column_stack(terms[rate]))
    estimate = jackknife_estimate(lambda total: ratio(total[..., 0], total[..., 1]), sums)
    return Interval(*map(float, estimate.clipped(0, 1)))
