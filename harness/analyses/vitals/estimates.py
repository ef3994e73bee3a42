"""The estimates that criteria ask of heart and breathing rates."""

from collections.abc import Iterator
from functools import cached_property

import pandas as pd

from ....metrics.subjects import Resampling
from ....metrics.unseen import gross_error, measure_guard
from ....metrics.verdicts import cautious_interval
from ....metrics.vitals import accuracy
from ....reports.results import rows, where
from ...study.groups import NO_GROUP
from ..cohort import Cohort, Group, chosen, no_grouping
from ..estimates import (
    COUNTS,
    DATA_LOSS,
    Finding,
    Question,
    Shortfall,
    Support,
    column_of,
    exact,
    reason,
)
from .groupings import LEVELS
from .nightly import PREFIX, nightly_agreement
from .storing import summed
from .tables import KEYS, pooled


class VitalsEstimator:
    def __init__(self, cohort: Cohort) -> None:
        self.cohort = cohort

    def __call__(self, asked: Question) -> Iterator[Finding]:
        asked = asked._replace(of=asked.of.removeprefix(PREFIX))
        table = where(self.cohort.table("vitals"), signal=asked.of)
        own = where(table, device=asked.device)
        if not len(own):
            yield Finding(note=f"the run has no {asked.of} for this device")
            return
        known = (table if asked.reference else own)["reference"].unique()
        groups = _groups(table, asked)
        for reference in chosen(asked.reference, list(known), "reference"):
            for group in groups:
                finding = self._finding(asked, reference, group)
                finding.scope = {"reference": reference} | group
                yield finding

    @cached_property
    def _sums(self) -> pd.DataFrame:
        """Of each segment, with its subject and levels."""
        sums = summed(self.cohort.run.folder / "store")[0]
        index = pd.MultiIndex.from_frame(sums[["device", "night"]])
        sums["windows"] += self.cohort.unrecorded.reindex(index, fill_value=0).to_numpy(int)
        return sums.merge(self.cohort.table("vitals_segments"), on=["night", "segment"])

    def _finding(self, asked: Question, reference: str, group: Group) -> Finding:
        sums = where(self._sums, device=asked.device, signal=asked.of, reference=reference)
        if group:
            sums = sums[_text(sums[group["group_by"]]) == group["group"]]
        if not len(sums):
            return Finding(note="no window is in this group")
        if asked.family == "vitals_nightly":
            return self._of_means(asked, sums)
        about = self.cohort.run.about["vitals"]
        window_s = about.get("longer_windows_s", {}).get(asked.of, about["window_s"])
        row, rated = rows(accuracy.accuracy_table(sums))[0], sums[sums["paired"] > 0]
        hours = row["paired"] * window_s / 3600
        counted = sums if asked.column == "coverage" else rated
        support = Support(counted["subject"].nunique(), counted["night"].nunique(), hours)
        if asked.column in COUNTS:
            count = row["paired"] if asked.column == "windows" else support.subjects
            return Finding(exact(count), support)
        found = column_of(row, asked.column)
        if asked.column == "coverage" and found.value == 1 and support.subjects > 1:
            # The table's interval is widest at full coverage: withholding a window would gain.
            one_more = sums.assign(windows=sums["windows"] + (sums.index == sums.index[0]))
            found = found._replace(low=rows(accuracy.accuracy_table(one_more))[0]["coverage_low"])
        lacking = [] if asked.column == "coverage" else self._shortfalls(asked, sums)
        return Finding(found, support, note=reason(row, found), shortfalls=lacking)

    def _of_means(self, asked: Question, sums: pd.DataFrame) -> Finding:
        options = self.cohort.run.about["options"]
        nights = pooled(sums, [*KEYS, "night", "subject"])
        row = rows(nightly_agreement(nights, Resampling(options["resamples"], options["seed"])))[0]
        support = Support(int(row["subjects"]), int(row["n"]))
        if asked.column in COUNTS:
            return Finding(exact(row[asked.column]), support)
        if not support.nights:
            return Finding(note="undefined on every night")
        found = cautious_interval(row, asked.column)
        gross = gross_error(PREFIX + asked.of, row["reference_sd"])
        guard = measure_guard(
            found, asked.column, support.subjects, gross=gross, bias=row["bias"], sd=row["sd"]
        )
        lacking = self._shortfalls(asked, sums)
        return Finding(found, support, note=reason(row, found), guard=guard, shortfalls=lacking)

    def _shortfalls(self, asked: Question, sums: pd.DataFrame) -> list[Shortfall]:
        nights = sums.groupby("night")[["windows", "paired"]].sum()
        lost = nights["paired"] == 0
        # For a device that also gives stages, `coverage` and `data_loss` are of those.
        only_rates = asked.device not in self.cohort.run.about["devices"]
        excuses = (f"{asked.of}.coverage", *["coverage"] * only_rates)
        text = f"the device lost {lost.sum()} of {len(lost)} nights"
        found = [Shortfall(lost.mean(), text, (*[DATA_LOSS] * only_rates, *excuses))]
        if not lost.all():
            share = 1 - nights["paired"].sum() / nights["windows"][~lost].sum()
            text = f"the device gives no rate in {100 * share:.1f} % of the reference's windows"
            found.append(Shortfall(share, text, excuses))
        return found


def _groups(table: pd.DataFrame, asked: Question) -> list[Group]:
    if (by := asked.group_by) is None:
        return [{}]
    fixed = ("device", "signal", "reference", *accuracy.COLUMNS, *LEVELS)
    if by not in (groupings := [str(name) for name in table if name not in fixed]):
        raise no_grouping(by, groupings)
    levels = [level for level in _text(table[by]).unique() if level != accuracy.ALL]
    return [{"group_by": by, "group": level} for level in chosen(asked.group, levels, "group")]


def _text(levels: pd.Series) -> pd.Series:
    return levels.astype("str").fillna(NO_GROUP)
