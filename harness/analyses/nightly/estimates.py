"""What criteria ask of a diagnosis, and of the change between nights."""

from collections.abc import Iterator
from math import nan

from ....adapters.errors import InputError, listed
from ....reports.results import Row
from ..cohort import Cohort, Group
from ..estimates import (
    Estimator,
    Finding,
    Question,
    Support,
    absent,
    column_of,
    reason,
    shortfalls,
    unbounded,
)

ALL_NIGHTS = "no answer as a wrong one"


def nightly_estimator(cohort: Cohort) -> Estimator:
    def findings(asked: Question) -> Iterator[Finding]:
        for group in cohort.groups(asked.group_by, asked.group):
            rows = cohort.rows(asked.family, group, device=asked.device, measure=asked.of)
            if rows and asked.threshold is not None:
                known = [f"{row['threshold']:g}" for row in rows]
                if not (rows := [row for row in rows if row["threshold"] == asked.threshold]):
                    raise InputError(
                        f"the run has no threshold {asked.threshold:g}, only {listed(known)}.",
                        "Add the threshold to `diagnosis` in the study file, and validate again.",
                    )
            if not rows:
                yield absent(cohort, asked.device, group, f"{asked.family} of {asked.of}")
            yield from (_finding(cohort, asked, group, row) for row in rows)

    return findings


def _finding(cohort: Cohort, asked: Question, group: Group, row: Row) -> Finding:
    found, missing = column_of(row, asked.column), int(row["missing"])
    support = Support(int(row["subjects"]), int(row["n"]), nan)
    finding = Finding(found, support, {**group}, reason(row, found))
    if asked.family == "diagnosis":
        finding.scope["threshold"] = f"{row['threshold']:g}"
        if missing:  # lost nights among them: this basis charges them all
            finding.second = ALL_NIGHTS, Finding(column_of(row, f"{asked.column}_all"), support)
        finding.shortfalls = shortfalls(cohort, asked.device, group)
    else:
        finding.shortfalls = shortfalls(
            cohort, asked.device, group, missing, row["n"] + missing, unbounded
        )
    return finding
