"""Finding, in a run's tables, the estimates that a criterion is about."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ...adapters.errors import InputError, listed, quoted, suggestion
from ...metrics.stages import SCHEMES, Stage, shared_schemes
from ...metrics.subjects import Subjects, mean_over_nights
from ...metrics.verdicts import Interval, cautious_interval, share_of_nights
from ...metrics.vitals import accuracy
from ...reports.results import Row, rows, where
from ..analyses.interface import BOTH_LIMITS, COUNTS, WITH_INTERVAL
from ..store.run import Run
from ..study.file_patterns import natural_key
from ..study.groups import NO_GROUP
from .criteria import Criterion
from .runs import nights_of, schemes_of, table_of

Group = dict[str, str]  # `group_by` and `group`; empty for the whole cohort


@dataclass
class Finding:
    found: Interval = field(default_factory=Interval)
    subjects: int = 0
    scope: dict[str, str] = field(default_factory=dict)
    note: str | None = None
    interval_with: Callable[[int], Interval] | None = None  # where it does not shrink as t's does


class Evidence:
    def __init__(self, run: Run, scheme: str | None) -> None:
        self.run, self.scheme = run, scheme
        self.nights = nights_of(run)
        self.table = cache(partial(table_of, run))

    def findings(self, criterion: Criterion, device: str) -> Iterator[tuple[str, Finding]]:
        """At least one, each with its metric's name: one a group, reference and limit."""
        family, of, column, _ = criterion.named
        for part in ("loa_lower", "loa_upper") if column == BOTH_LIMITS else (column,):
            name = criterion.metric if part == column else f"{of}.{part}"
            if family == "vitals":
                yield from ((name, each) for each in self._vitals(criterion, device, part))
                continue
            for group in self._groups(criterion):
                finding = _FINDERS[family](self, criterion, device, part, group)
                finding.scope |= group
                yield name, finding

    def _groups(self, criterion: Criterion) -> list[Group]:
        """From the study's nights, so that a group that the device lost is not passed over."""
        if (column := criterion.group_by) is None:
            return [{}]
        if column not in (known := self.run.about["options"].get("group_by", [])):
            raise _no_grouping(column, known)
        levels = self._covariates()[column].fillna(NO_GROUP).unique()
        chosen = _chosen(criterion.group, sorted(levels, key=natural_key), "group")
        return [{"group_by": column, "group": level} for level in chosen]

    def _covariates(self) -> pd.DataFrame:
        return self.table("covariates" if "covariates" in self.run.tables else "vitals_segments")

    def _rows(self, name: str, group: Group, **labels: str) -> list[Row]:
        return rows(where(self.table(name + "_by_group" * bool(group)), **group, **labels))

    def _nights(self, device: str, group: Group) -> pd.DataFrame:
        nights = self.nights[self.nights["device"] == device]
        if group:
            covariates = self._covariates()
            members = covariates[group["group_by"]].fillna(NO_GROUP) == group["group"]
            nights = nights[nights["night"].isin(covariates["night"][members])]
        return nights

    def _included(self, device: str, group: Group) -> pd.DataFrame:
        nights = self._nights(device, group)
        return nights[_used(nights)]

    def _absent(self, device: str, group: Group, what: str) -> Finding:
        if len(self._nights(device, group)) and not len(self._included(device, group)):
            return Finding(note="no night could be used")
        return Finding(note=f"the run has no {what} for this device")

    def _measure(self, criterion: Criterion, device: str, column: str, group: Group) -> Finding:
        found = self._rows("agreement", group, device=device, measure=criterion.named.of)
        if not found:
            return self._absent(device, group, criterion.named.of)
        row, nights = found[0], len(self._included(device, group))
        interval = _exact(row[column]) if column in COUNTS else cautious_interval(row, column)
        note = _reason(row, interval) or _partly(row["n"], nights)
        if column not in (*WITH_INTERVAL, *COUNTS):
            note = f"{column} has no interval and cannot pass; these have: {listed(WITH_INTERVAL)}"
        return Finding(interval, row["subjects"], note=note)

    def _scheme(self, criterion: Criterion, device: str) -> str | None:
        """The stated scheme; else the file's or the device's, or the next that has the stage."""
        own = schemes_of(self.run, device)
        if criterion.scheme or not own:
            return criterion.scheme
        stage = Stage.__members__.get(criterion.named.of)
        choices = shared_schemes(SCHEMES[self.scheme or own[0]])
        return next((s.name for s in choices if stage is None or stage in s.stages), None)

    def _staged(self, criterion: Criterion, device: str, column: str, group: Group) -> Finding:
        """An epoch metric or an LMI rate."""
        scope = {"scheme": self._scheme(criterion, device) or ""}
        if criterion.named.family == "lmi":
            found, keys = self._rows("transitions", group, device=device, **scope), _keys(column)
        else:
            scope["aggregate"] = criterion.aggregate or "pooled"
            labels = {"device": device, "stage": criterion.named.of, "metric": column}
            found = self._rows("epoch_agreement", group, **labels, **scope)
            keys = ("value", "low", "high")
        if not found:
            under = f" under {scope['scheme']}" if scope["scheme"] else ""
            return self._absent(device, group, criterion.metric + under)
        row, included = found[0], self._included(device, group)
        interval = _interval(row, keys)
        note = _reason(row, interval) or _partly(row.get("n", len(included)), len(included))
        return Finding(interval, included["subject"].nunique(), scope, note)

    def _of_nights(self, criterion: Criterion, device: str, column: str, group: Group) -> Finding:
        if column in COUNTS:
            included = self._included(device, group)
            subjects = included["subject"].nunique()
            return Finding(_exact(len(included) if column == "nights" else subjects), subjects)
        nights = self._owed(self._nights(device, group))
        if not len(nights):
            return Finding(note="the run has no night with a reference for this device")
        people, lost = Subjects.of(nights["subject"]), ~_used(nights).to_numpy()
        if column == "data_loss":
            share = partial(share_of_nights, lost, people)
            return Finding(share(), people.count, interval_with=share)
        covered = nights["coverage"].to_numpy(dtype=float)
        if np.isnan(covered[~lost]).any():
            return self._absent(device, group, "coverage of epochs")
        mean = mean_over_nights(np.nan_to_num(covered), people)[0].clipped(0, 1)
        interval = Interval(*map(float, mean))
        return Finding(interval, people.count, note=_reason({}, interval))

    def _owed(self, nights: pd.DataFrame) -> pd.DataFrame:
        """Without the nights that the study excluded or the reference lost: no device's fault."""
        excused = nights["reason"].astype("str").str.startswith(_NOT_THE_DEVICE, na=False)
        references = self.table("reference_nights")
        if len(references) and (unread := references["epochs"].isna()).any() and not unread.all():
            excused |= nights["night"].isin(references["night"][unread])
        if not len(references) and len(segments := self.table("vitals_segments")):
            excused |= ~nights["night"].isin(segments["night"])
        return nights[~excused | _used(nights)]

    def _questionnaire(self, _: Criterion, device: str, column: str, group: Group) -> Finding:
        own = self._rows("questionnaire", group, device=device)
        pooled = [row for row in own if row["subject"] == "ALL"]
        if not pooled:
            return self._absent(device, group, "questionnaire")
        interval = _column(pooled[0], column)
        return Finding(interval, len(own) - 1, note=_reason(pooled[0], interval))

    def _vitals(self, criterion: Criterion, device: str, column: str) -> Iterator[Finding]:
        table = where(self.table("vitals"), signal=criterion.named.of)
        own = where(table, device=device)
        if not len(own):
            yield Finding(note=f"the run has no {criterion.named.of} for this device")
            return
        fixed = ("device", "signal", "reference", *accuracy.COLUMNS)
        groupings = [name for name in table if name not in fixed]
        groups: list[Group] = [{}]
        if (by := criterion.group_by) is not None:
            if by not in groupings:
                raise _no_grouping(by, list(map(str, groupings)))
            levels = [level for level in _text(table[by]).unique() if level != accuracy.ALL]
            groups = [
                {"group_by": by, "group": g} for g in _chosen(criterion.group, levels, "group")
            ]
        own = own.assign(**{str(name): _text(own[name]) for name in groupings})
        known = (table if criterion.reference else own)["reference"].unique()
        for reference in _chosen(criterion.reference, list(known), "reference"):
            for group in groups:
                labels = {str(name): accuracy.ALL for name in groupings} | {"reference": reference}
                labels |= {group["group_by"]: group["group"]} if group else {}
                scope = {"reference": reference} | group
                row: Row = next(
                    iter(rows(where(own, **labels))), {"note": "no window is in this group"}
                )
                interval = _column(row, column)
                yield Finding(interval, row.get("subjects", 0), scope, _reason(row, interval))


_NOT_THE_DEVICE = ("excluded in the nights table", "the reference scored no epoch")
_FINDERS: dict[str, Callable[[Evidence, Criterion, str, str, Group], Finding]] = {
    "measure": Evidence._measure,
    "epoch": Evidence._staged,
    "lmi": Evidence._staged,
    "nights": Evidence._of_nights,
    "questionnaire": Evidence._questionnaire,
}


def _used(nights: pd.DataFrame) -> pd.Series:
    return (nights["status"] == "included") & (nights["coverage"] != 0)


def _keys(column: str) -> tuple[str, str, str]:
    return column, f"{column}_low", f"{column}_high"


def _interval(row: Row, keys: tuple[str, str, str]) -> Interval:
    return Interval(*(np.nan if pd.isna(row.get(key)) else float(row[key]) for key in keys))


def _column(row: Row, column: str) -> Interval:
    return _interval(row, (column, column, column) if column in COUNTS else _keys(column))


def _exact(count: Any) -> Interval:
    return Interval(*[float(count)] * 3)


def _text(levels: pd.Series) -> pd.Series:
    return levels.astype("str").fillna(NO_GROUP)


def _reason(row: Row, interval: Interval) -> str | None:
    if not np.isnan(interval).any():
        return None
    if isinstance(row.get("note"), str):
        return row["note"]
    return (
        "undefined in this run" if np.isnan(interval.value) else "too few subjects for an interval"
    )


def _partly(defined: int, nights: int) -> str | None:
    return f"defined on only {defined} of {nights} included nights" if defined < nights else None


def _chosen(name: str | None, known: list[str], kind: str) -> list[str]:
    if name is None and not known:
        raise InputError(f"the run has no {kind} to judge.", "Remove `group_by`.")
    if name is not None and name not in known:
        raise InputError(f"the run has no {kind} {quoted(name)}.", suggestion(name, known))
    return known if name is None else [name]


def _no_grouping(column: str, known: list[str]) -> InputError:
    hint = f"{suggestion(column, known)} Or add" if known else "Add"
    return InputError(
        f"the run has no results by {quoted(column)}.",
        f"{hint} it to `group_by` in the study file, and validate again.",
    )
