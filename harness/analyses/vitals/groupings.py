"""What the errors are broken down by: the segments' labels and the study's `group_by`."""

from dataclasses import dataclass
from itertools import combinations

import pandas as pd

from ....adapters.errors import InputError, quoted, suggestion
from ....adapters.values.labels import name_key
from ....metrics.vitals import accuracy
from ...nights.gathering import Night
from ...store.ledger import Ledger
from ...study.groups import MAX_GROUPS
from ...study.study_file import Study
from .references import VitalsNight
from .segments import SegmentsTable

MEANS = ["reference_sum", "device_sum", "overall_sum"]
# Of the windows that both gave, and the reference's of all its windows.
LEVELS = ["reference_mean", "device_mean", "reference_overall"]
_IDS = ["device", "signal", "reference", "night", "segment", "start_s", "end_s"]
_TAKEN = {*_IDS, *MEANS, *LEVELS, *accuracy.COLUMNS, *accuracy.SUMS}


@dataclass(frozen=True)
class Groupings:
    labels: list[str]  # of segments, the sensor's position first
    covariates: list[str]  # of nights

    @property
    def names(self) -> list[str]:
        return self.labels + self.covariates

    def crossings(self) -> list[tuple[str, ...]]:
        """None, each, each pair, and the first two labels with each covariate."""
        few = [names for size in range(3) for names in combinations(self.names, size)]
        two = self.labels[:2]
        return few + [(*two, name) for name in self.covariates if len(two) == 2]

    def table(self, nights: list[VitalsNight]) -> pd.DataFrame:
        """One row for each night and segment, with its subject and its level of each grouping."""
        rows = []
        for night in nights:
            spans = night.spans(0.0)
            labels = [segment.labels for segment in night.segments] or [{}]
            for number, ((start, end), own) in enumerate(zip(spans, labels, strict=True), 1):
                known = night.night.covariates | own
                ids = {"night": night.id, "subject": night.subject, "segment": number}
                levels = {name: known.get(name) or None for name in self.names if name != "subject"}
                rows.append(ids | {"start_s": start, "end_s": end} | levels)
        return pd.DataFrame(rows).astype(dict.fromkeys(self.names, "str"))


def find_groupings(
    study: Study, nights: list[Night], segments: SegmentsTable | None, ledger: Ledger
) -> Groupings:
    labels = _usable_labels(segments, ledger) if segments else []
    known = {"subject", *(name for night in nights for name in night.covariates)}
    covariates = [name for name in dict.fromkeys(study.settings.group_by) if name not in labels]
    for name in covariates:
        levels = {night.covariates.get(name) for night in nights}
        if name not in known:
            cause, mend = "is no column of the nights table", suggestion(name, sorted(known))
        elif name in _TAKEN or accuracy.ALL in levels:
            cause, mend = "is a column of the results, or has the level ALL", "Rename it."
        elif len(levels) > MAX_GROUPS:
            cause, mend = f"has more than {MAX_GROUPS} values", "Add a column of classes."
        else:
            continue
        raise InputError(f"group_by names {quoted(name)}, which {cause}.", mend, str(study.path))
    return Groupings(labels, covariates)


def _usable_labels(segments: SegmentsTable, ledger: Ledger) -> list[str]:
    usable = []
    for name in segments.labels:
        levels = {row.labels[name]: row.line for row in segments.rows}
        if accuracy.ALL in levels:
            raise segments.source.error(
                f"{quoted(name)} has the level ALL, which stands for all levels in the results.",
                "Rename it.",
                line=levels[accuracy.ALL],
            )
        if name.casefold() in _TAKEN:
            why = "the results have a column of that name"
        elif len(levels) > MAX_GROUPS or set(levels) == {None}:
            why = f"it is empty or has more than {MAX_GROUPS} values"
        else:
            usable.append(name)
            continue
        ledger.warn(
            f"Column {quoted(name)} is not used as a label: {why}.", file=segments.source.name
        )
    return sorted(usable, key=lambda name: ("sensor" not in name_key(name), name != "posture"))
