"""A sleep measure's agreement for a criterion: on the shared epochs, and as reported."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from ....adapters.errors import listed
from ....metrics.agreement import agreement_tables
from ....metrics.arrays import FloatArray
from ....metrics.paired_tests import ALPHA
from ....metrics.subjects import Resampling, Subjects
from ....metrics.unseen import gross_error, measure_guard
from ....metrics.verdicts import Interval, cautious_interval, share_of_nights
from ....reports.results import Row, rows, where
from ..cohort import USED, Group
from ..estimates import COUNTS, Finding, Question, Support, absent, exact, reason, shortfalls
from ..interface import WITH_INTERVAL, WITHIN
from .recount import Recount

AS_REPORTED = "as reported"
_SIDES = ["reference_value", "device_value"]


def measure_finding(stored: Recount, asked: Question, group: Group) -> Finding:
    cohort, device = stored.cohort, asked.device
    found = cohort.rows("agreement", group, device=device, measure=asked.of)
    if not found:
        return absent(cohort, device, group, asked.of)
    values = where(cohort.table("measures"), device=device, measure=asked.of)[["night", *_SIDES]]
    shared = reported = cohort.nights(device, group, USED).merge(values, on="night")
    first = _finding(asked, shared.dropna(subset=_SIDES), lambda: found[0])
    if (counts := stored.counts(device)) and asked.of in counts.as_reported:
        at = stored.positions(shared)
        whole, own = counts.as_reported[asked.of]
        reported = shared.assign(reference_value=whole[at], device_value=own[at])
        ends = stored.behind_gaps(device, asked.of)[:, at]
        first.behind_gaps = _behind_gaps(asked, reported, ends)
    owed = reported.dropna(subset="reference_value")
    undefined = int(owed["device_value"].isna().sum())
    if not reported.equals(shared) or (undefined and asked.column == WITHIN):
        options = cohort.run.about["options"]
        resampling = Resampling(options["resamples"], options["seed"])
        nights = owed if asked.column == WITHIN else owed.dropna(subset=_SIDES)
        row = partial(_agreement, nights, resampling)
        first.second = AS_REPORTED, _finding(asked, nights, row)
    if asked.column not in COUNTS:  # `within` has counted what is undefined as misses
        given = owed if asked.column == WITHIN else owed.dropna(subset=_SIDES)
        wrong = partial(_with_gross_nights, asked, given)
        lacking = len(owed) - len(given)
        first.shortfalls = shortfalls(cohort, device, group, lacking, len(owed), wrong)
    first.scope |= group
    return first


def _agreement(nights: pd.DataFrame, resampling: Resampling) -> Row:
    if not len(nights):
        return {"n": 0, "subjects": 0}
    reference, device = nights[_SIDES].to_numpy(dtype=float).T
    people = Subjects.of(nights["subject"])
    tables = agreement_tables({"": (reference, device)}, people, resampling, {}, trends=False)
    return rows(tables.agreement)[0]


def _finding(asked: Question, nights: pd.DataFrame, agreement: Callable[[], Row]) -> Finding:
    column, support = asked.column, Support.of(nights)
    if column in COUNTS:
        return Finding(exact(support.nights if column == "n" else support.subjects), support)
    if not len(nights):
        return Finding(note="undefined on every night")
    if column == WITHIN:
        errors = (nights["device_value"] - nights["reference_value"]).abs().round(9)
        hits = (errors <= (asked.tolerance or 0)).to_numpy()
        share = partial(share_of_nights, hits, Subjects.of(nights["subject"]))
        return Finding(share(), support, interval_with=share)
    row = agreement()
    found = cautious_interval(row, column)
    if column not in WITH_INTERVAL:
        note = f"{column} has no interval and cannot pass; these have: {listed(WITH_INTERVAL, 10)}"
        return Finding(found, support, note=note)
    finding = Finding(found, support, note=reason(row, found))
    if asked.assume and not row["shapiro_p"] < ALPHA:
        return finding
    if asked.assume:
        finding.note = "the differences are not normal, so the assumption is not used"
    gross = gross_error(asked.of, row["reference_sd"])
    finding.guard = measure_guard(
        found, column, support.subjects, gross=gross, bias=row["bias"], sd=row["sd"]
    )
    return finding


def _with_gross_nights(asked: Question, nights: pd.DataFrame, count: int) -> Interval:
    """The estimate with so many more nights, all grossly too high or all grossly too low."""
    if not len(nights):
        return Interval()
    truth = nights["reference_value"]
    gross, values = gross_error(asked.of, truth.std()), []
    for error in (-gross, gross):
        added = nights.iloc[np.arange(count) % len(nights)]
        added = added.assign(reference_value=truth.mean(), device_value=truth.mean() + error)
        both = pd.concat([nights, added], ignore_index=True)
        values.append(_finding(asked, both, partial(_agreement, both, Resampling(0))).found[0])
    return Interval(values[-1], min(values), max(values))


def _behind_gaps(asked: Question, reported: pd.DataFrame, ends: FloatArray) -> Interval | None:
    """The estimate with every night at its least, at its most, and at the farther of the two."""
    if asked.column in COUNTS or not (ends[1] > ends[0]).any():
        return None
    errors = np.abs(ends - reported["reference_value"].to_numpy(dtype=float))
    values = []
    for filled in (*ends, np.where(errors[0] > errors[1], ends[0], ends[1])):
        nights = reported.assign(device_value=filled).dropna(subset=_SIDES)
        values.append(_finding(asked, nights, partial(_agreement, nights, Resampling(0))).found[0])
    return Interval(values[-1], min(values), max(values))
