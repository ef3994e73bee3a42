"""From per-night counts to the result tables, for the cohort and for its subgroups."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ....metrics import epochs, lmi
from ....metrics.agreement import agreement_tables
from ....metrics.arrays import BoolArray, FloatArray
from ....metrics.stages import Scheme
from ....metrics.subjects import Resampling, Subjects
from ...execution.progress import Progress, tracked
from ...nights.ingest import NightRecord
from ...store.ledger import Ledger
from ...store.tables import Named, Tables, labelled
from ...study.groups import groups_of
from ...study.study_file import Study
from . import accounts as night_tables
from .counting import DeviceCounts


def analyse(
    study: Study,
    nights: list[NightRecord],
    counts: dict[str, DeviceCounts],
    ledger: Ledger,
    progress: Progress,
    *,
    alone: bool = True,
) -> Tables:
    """Unless `alone`, devices without epochs may yet give the study a usable night."""
    least = study.settings.min_coverage
    collected: dict[str, list[tuple[dict[str, str], pd.DataFrame]]] = defaultdict(list)
    for device, own in counts.items():
        table = night_tables.device_nights(nights, device, own, least)
        collected["nights"].append(({"device": device}, table))
    if alone and not any(own.covered(least).any() for own in counts.values()):
        raise night_tables.no_usable_night(nights, _stacked(collected["nights"]), str(study.path))
    covariates = night_tables.covariates(nights)
    groups = list(groups_of(study, covariates))
    for device in tracked(list(counts), "Computing statistics", progress):
        analysis = DeviceAnalysis(study, counts[device], covariates[["night", "subject"]])
        if not analysis.included.any():
            ledger.warn("No night could be used: see the reasons in `nights`.", source=device)
            continue
        everyone = analysis.included
        for name, table in (
            *analysis.by_night(),
            *analysis.cohort(everyone),
            *analysis.lmi_tables(),
        ):
            collected[name].append(({"device": device}, table))
        for column, group, members in groups:
            for name, table in analysis.cohort(everyone & members):
                labels = {"device": device, "group_by": column, "group": group}
                collected[f"{name}_by_group"].append((labels, table))
    tables = {
        name: _stacked(parts)
        for name, frames in collected.items()
        if (parts := [part for part in frames if len(part[1])])
    }
    tables |= {"reference_nights": night_tables.reference_nights(nights), "covariates": covariates}
    if (scorers := night_tables.scorer_agreement(nights)) is not None:
        tables["scorers"] = scorers
    return tables


def _stacked(parts: list[tuple[dict[str, str], pd.DataFrame]]) -> pd.DataFrame:
    """One table, with the parts' labels in front. Labelling each part first takes longer."""
    labels, frames = zip(*parts, strict=True)
    table = pd.concat(frames, ignore_index=True)
    for position, name in enumerate(labels[0]):
        values = pd.array([own[name] for own in labels], dtype="str")
        table.insert(position, name, values.repeat([len(frame) for frame in frames]))
    return table


@dataclass
class DeviceAnalysis:
    study: Study
    counts: DeviceCounts
    ids: pd.DataFrame  # night and subject

    @cached_property
    def included(self) -> BoolArray:
        return self.counts.covered(self.study.settings.min_coverage)

    @cached_property
    def subject_numbers(self) -> np.ndarray:
        return pd.factorize(self.ids["subject"], sort=True)[0]

    def _schemes(self, nights: BoolArray) -> Iterator[tuple[Scheme, BoolArray, FloatArray]]:
        """Each scheme, those of the nights that fit it, and their confusion matrices."""
        for scheme in self.counts.schemes:
            matrices, fits = epochs.under_scheme(self.counts.confusion, scheme)
            if (rows := nights & fits).any():
                yield scheme, rows, matrices[rows]

    def cohort(self, nights: BoolArray) -> Named:
        """The tables that sum up a set of nights."""
        if not nights.any():
            return
        settings = self.study.settings
        shared, reported = (
            {name: (ours[nights], theirs[nights]) for name, (ours, theirs) in basis.items()}
            for basis in (self.counts.measures, self.counts.as_reported)
        )
        people = Subjects.of(self.subject_numbers[nights])
        how = people, Resampling(settings.resamples, settings.seed), settings.margins
        first = agreement_tables(shared, *how)
        yield from first._asdict().items()
        if np.array_equal(list(shared.values()), list(reported.values()), equal_nan=True):
            yield "agreement_as_reported", first.agreement
        else:
            yield "agreement_as_reported", agreement_tables(reported, *how, trends=False).agreement
        for scheme, rows, matrices in self._schemes(nights):
            subjects = Subjects.of(self.subject_numbers[rows])
            rates = lmi.transitions(self.counts.transitions[scheme.name][rows], subjects)
            tables = {
                "epoch_agreement": epochs.epoch_agreement(matrices, scheme, subjects),
                "confusion": epochs.confusion(matrices, scheme, subjects),
                "transitions": pd.DataFrame([rates | {"tolerance": settings.lmi_tolerance}]),
            }
            yield from (
                (name, labelled(table, scheme=scheme.name)) for name, table in tables.items()
            )

    def by_night(self) -> Named:
        rows, names = np.flatnonzero(self.included), list(self.counts.measures)
        values = np.array(list(self.counts.measures.values()))[..., rows]
        yield (
            "measures",
            self.ids.take(rows.repeat(len(names))).assign(
                measure=pd.array(names, dtype="str").take(np.tile(range(len(names)), len(rows))),
                reference_value=values[:, 0].T.ravel(),
                device_value=values[:, 1].T.ravel(),
            ),
        )
        for scheme, nights, matrices in self._schemes(self.included):
            counts = self.counts.transitions[scheme.name][nights]
            tables = {
                "night_agreement": epochs.night_agreement(matrices, scheme),
                "night_transitions": pd.DataFrame(lmi.whole_counts(counts) | lmi.rates(counts)),
            }
            for name, table in tables.items():
                own = self.ids[nights].take(table.index.to_numpy()).reset_index(drop=True)
                table = labelled(table.reset_index(drop=True), scheme=scheme.name)
                yield name, pd.concat([own, table], axis=1)

    def lmi_tables(self) -> Named:
        for scheme, _, _ in self._schemes(self.included):
            table = lmi.lmi_table(scheme, self.counts.steps[scheme.name])
            yield "lmi_table", labelled(table, scheme=scheme.name)
