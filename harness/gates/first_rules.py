"""The rules of certificates that name none, kept so that `verify` can check those. Never edit.

They judged one basis, straight from the tables, by its interval alone.
"""

from math import nan

import numpy as np
import pandas as pd

from ...metrics.stages import SCHEMES, Stage, shared_schemes
from ...metrics.subjects import Subjects, mean_over_nights
from ...metrics.verdicts import Interval, cautious_interval, share_of_nights, verdict
from ...metrics.vitals import accuracy
from ...reports.results import rows, where
from ..analyses.cohort import LOST, USED, Cohort, Group, nights_of, schemes_of
from ..analyses.estimates import COUNTS, column_of, exact
from ..study.groups import NO_GROUP
from .judging import Asked


def first_verdict(cohort: Cohort, asked: Asked, default_scheme: str | None) -> str:
    return verdict(_found(cohort, asked, default_scheme), asked.criterion.allowed)


def _found(cohort: Cohort, asked: Asked, default_scheme: str | None) -> Interval:
    criterion, device, scope = asked.criterion, asked.device, asked.finding.scope
    family, of, column = criterion.named.family, criterion.named.of, asked.metric.split(".")[-1]
    group: Group = {key: scope[key] for key in ("group_by", "group") if key in scope}
    if family == "nights":
        return _of_nights(cohort, device, column, group)
    if family == "measure":
        if not (found := cohort.rows("agreement", group, device=device, measure=of)):
            return Interval()
        return exact(found[0][column]) if column in COUNTS else cautious_interval(found[0], column)
    if family == "vitals":
        table = where(cohort.table("vitals"), signal=of, device=device)
        table = where(table, reference=scope.get("reference"))
        for name in set(table) - {"device", "signal", "reference", *accuracy.COLUMNS}:
            level = group["group"] if name == group.get("group_by") else accuracy.ALL
            table = table[table[name].astype("str").fillna(NO_GROUP) == level]
        found = rows(table)
    elif family == "questionnaire":
        found = cohort.rows(family, group, device=device, subject="ALL")
    else:
        scheme, own = criterion.scheme, schemes_of(cohort.run, device)
        if own and not scheme:
            stage, choices = Stage.__members__.get(of), SCHEMES[default_scheme or own[0]]
            holding = [s.name for s in shared_schemes(choices) if stage in (None, *s.stages)]
            scheme = next(iter(holding), None)
        labels = {"device": device, "scheme": scheme or ""}
        if family == "epoch":
            labels |= {"stage": of, "metric": column, "aggregate": criterion.aggregate or "pooled"}
            row = next(iter(cohort.rows("epoch_agreement", group, **labels)), {})
            return Interval(*(nan if pd.isna(row.get(k)) else row[k] for k in Interval._fields))
        found = cohort.rows("transitions", group, **labels)
    return column_of(found[0] if found else {}, column)


def _of_nights(cohort: Cohort, device: str, column: str, group: Group) -> Interval:
    if column in COUNTS:
        used = cohort.nights(device, group, USED)
        return exact(len(used) if column == "nights" else used["subject"].nunique())
    if not len(nights := cohort.nights(device, group, USED, LOST)):
        return Interval()
    people, lost = Subjects.of(nights["subject"]), (nights["fate"] == LOST).to_numpy()
    if column == "data_loss":
        return share_of_nights(lost, people)
    covered = nights_of(cohort.run)["coverage"][nights.index].to_numpy(dtype=float)
    if np.isnan(covered[~lost]).any():
        return Interval()
    return Interval(*map(float, mean_over_nights(np.nan_to_num(covered), people)[0].clipped(0, 1)))
