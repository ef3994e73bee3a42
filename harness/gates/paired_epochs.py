"""The series that three sets of hypnograms give: the reference's, a baseline's, a candidate's."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ...metrics.arrays import FloatArray
from ...metrics.epochs import multiclass_metrics, stage_metrics
from ...metrics.measures import MEASURES
from ...metrics.paired_scores import (
    Hypnograms,
    charged_matrices,
    measures_of,
    transition_rates,
    where_given,
)
from ...metrics.stages import REM, SCHEMES, UNSCORED, Scheme, Stage, W, shared_schemes
from .names import ADDED_MARGINS, DEFAULT_MARGINS
from .paired_measures import measure_series
from .pairs import ALL, SHARED, Series, Wanted

_SLEEP_WAKE = SCHEMES["sleep-wake"]


@dataclass(frozen=True)
class PairedEpochs:
    truth: Hypnograms
    ours: Hypnograms
    theirs: Hypnograms
    nights: pd.DataFrame
    scheme: Scheme
    wanted: Wanted
    tolerance: int  # of the LMI, in epochs

    def series(self) -> Iterator[Series]:
        """With equal gaps both bases say the same, and only one is given."""
        for basis in (SHARED,) if self._same_gaps() else (SHARED, ALL):
            fine, coarse = (self._sides(basis, under) for under in (self.scheme, _SLEEP_WAKE))
            found = [*self._agreement(basis, fine, coarse), *self._measures(basis, fine, coarse)]
            for series in (*found, *self._transitions(basis, fine)):
                yield series._replace(of_epochs=True)

    def _same_gaps(self) -> bool:
        """Whether both withheld, and gave labels too coarse for the scheme, on the same epochs."""
        kind = np.minimum(self.scheme.class_index(), 0)
        kind[UNSCORED] = 1
        nights = zip(self.truth, self.ours, self.theirs, strict=True)
        return all(((kind[a] == kind[b]) | (truth == UNSCORED)).all() for truth, a, b in nights)

    def _sides(self, basis: str, scheme: Scheme) -> list[Hypnograms]:
        """All three, cut to the epochs that all gave, or to those that the reference did."""
        sides = self.truth, self.ours, self.theirs
        deciding = sides if basis == SHARED else sides[:1]
        return [where_given(side, scheme, *deciding) for side in sides]

    def _agreement(
        self, basis: str, fine: list[Hypnograms], coarse: list[Hypnograms]
    ) -> Iterator[Series]:
        """Wake and sleep come from the coarsest scheme, which also holds undivided sleep."""
        done: set[Stage] = set()
        for scheme in dict.fromkeys([_SLEEP_WAKE, *shared_schemes(self.scheme)]):
            truth, *said = coarse if scheme is _SLEEP_WAKE else fine
            before, after = (charged_matrices(truth, own, scheme) for own in said)
            if scheme is self.scheme:
                ours, theirs = multiclass_metrics(before), multiclass_metrics(after)
                for name in ours:
                    yield self._series(name, basis, ours[name], theirs[name])._replace(
                        scheme=scheme.name
                    )
            for position, stage in enumerate(scheme.stages):
                own = scheme in (self.scheme, _SLEEP_WAKE)
                if stage not in done and (own or self.wanted.columns(stage.name)):
                    yield from self._of_stage(stage, position, basis, before, after, own=own)
                done.add(stage)

    def _of_stage(
        self,
        stage: Stage,
        position: int,
        basis: str,
        before: FloatArray,
        after: FloatArray,
        *,
        own: bool,
    ) -> Iterator[Series]:
        columns = self.wanted.columns(stage.name)
        if own or "sensitivity" in columns:
            ours, theirs = (_of_stage("sensitivity", position, side) for side in (before, after))
            series = self._series(f"{stage.name}.sensitivity", basis, ours, theirs)
            yield series._replace(weights=before[:, position].sum(axis=-1))
        for column in columns:
            if column != "sensitivity" and column in stage_metrics(before[0]):
                statistic = partial(_of_stage, column, position)
                name = f"{stage.name}.{column}"
                yield Series(name, basis, before, after, self.nights, statistic=statistic)

    def _measures(
        self, basis: str, fine: list[Hypnograms], coarse: list[Hypnograms]
    ) -> Iterator[Series]:
        """Over all epochs they are as reported: each side's from what it scored."""
        staged = [measures_of(side, self.scheme) for side in fine]
        same = all(map(np.array_equal, fine[0], coarse[0]))
        unstaged = staged if same else [measures_of(side, _SLEEP_WAKE) for side in coarse]
        filled = [
            measures_of(own, self.scheme) for own in (self._filled(*fine) if basis == ALL else ())
        ]
        for name in staged[0]:
            truth, ours, theirs = (s[name] for s in (staged if MEASURES[name].needs else unstaged))
            values, owed = (truth, ours, theirs), ~np.isnan(truth)
            for series in measure_series(name, basis, values, owed, self.nights, self.wanted):
                if filled and series.metric == f"{name}.mae":
                    errors = [series.candidate, *(np.abs(own[name] - truth) for own in filled)]
                    series = series._replace(at_worst=np.fmax.reduce(errors))
                yield series

    def _filled(self, _: Hypnograms, ours: Hypnograms, theirs: Hypnograms) -> Iterator[Hypnograms]:
        """The candidate's nights, with wake or with REM in the gaps that the baseline has not."""
        fits = self.scheme.class_index() >= 0
        for stage in (W, REM):
            yield [
                np.where(fits[a] & ~fits[b] & fits[b].any(), np.int8(stage), b)
                for a, b in zip(ours, theirs, strict=True)
            ]

    def _transitions(self, basis: str, fine: list[Hypnograms]) -> Iterator[Series]:
        before, after = (
            transition_rates(fine[0], own, self.scheme, self.tolerance) for own in fine[1:]
        )
        for name, ours in before.items():
            # A candidate that never steps with the reference has no correct step.
            theirs = np.where(np.isnan(ours), after[name], np.nan_to_num(after[name]))
            ours = np.where(np.isnan(theirs), ours, np.nan_to_num(ours))
            series = self._series(f"lmi.{name}", basis, ours, theirs)
            yield series._replace(scheme=self.scheme.name)

    def _series(self, metric: str, basis: str, before: FloatArray, after: FloatArray) -> Series:
        default = (ADDED_MARGINS | DEFAULT_MARGINS).get(metric)
        return Series(metric, basis, before, after, self.nights, default, metric in DEFAULT_MARGINS)


def _of_stage(column: str, position: int, matrices: FloatArray) -> FloatArray:
    return stage_metrics(matrices)[column][..., position]
