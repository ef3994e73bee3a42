"""A run's tables of heart and breathing rate, by device."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ..metrics.vitals.accuracy import ALL
from .results import Results, Row, rows, where


@dataclass(frozen=True, eq=False)
class RatedDevice:
    """One device's rows of the tables of heart and breathing rate."""

    results: Results
    name: str

    @property
    def study(self) -> Mapping[str, Any]:
        return self.results.about["vitals"]

    @property
    def about(self) -> Mapping[str, Any]:
        return self.study["devices"][self.name]

    def table(self, name: str) -> pd.DataFrame:
        return where(self.results.table(name), device=self.name)

    def by(self, *groupings: str) -> pd.DataFrame:
        """Its errors by these groupings and their margins, pooled over the others."""
        others = {*self.study["labels"], *self.study["covariates"]} - set(groupings)
        table = self.table("vitals")
        return table[(table[list(others)] == ALL).all(axis=1)] if len(table) else table

    @cached_property
    def overall(self) -> list[Row]:
        """One row for each signal and reference."""
        return rows(self.by())

    @cached_property
    def included(self) -> pd.DataFrame:
        return where(self.table("vitals_status"), status="included")

    @property
    def nights(self) -> int:
        return len(self.table("vitals_status"))

    @property
    def subjects(self) -> int:
        return self.included["subject"].nunique()

    @property
    def aligned(self) -> int:
        return int(self.included["aligned"].sum())

    @cached_property
    def leads(self) -> list[Row]:
        """The best level of the first label against each other level, the runner-up first."""
        labels = self.study["labels"]
        return rows(where(self.table("vitals_best"), label=labels[0])) if labels else []

    @property
    def bests(self) -> list[Row]:
        """Of the leads, that over the runner-up for each signal and reference."""
        firsts: dict[tuple[str, str], Row] = {}
        for lead in self.leads:
            firsts.setdefault((lead["signal"], lead["reference"]), lead)
        return list(firsts.values())

    @property
    def breathing_means(self) -> Row | None:
        means = rows(where(self.table("vitals_means"), signal="rr").dropna())
        return means[0] if means else None


def rated_devices(results: Results) -> list[RatedDevice]:
    return [
        RatedDevice(results, name) for name in results.about.get("vitals", {}).get("devices", ())
    ]
