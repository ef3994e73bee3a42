"""A run's tables as the sections read them: by device, and as rows ready for print."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..metrics.agreement import quoted_bounds
from ..metrics.measures import MEASURES
from ..metrics.stages import SCHEMES
from .formatting import Shown, estimate, missing
from .labels import METRICS

Row = dict[str, Any]
Context = dict[str, Any]  # what a template is given
MAIN_MEASURES = ("TST", "SE", "SOL", "WASO")


def rows(table: pd.DataFrame) -> list[Row]:
    columns = {
        str(name): [None if value is pd.NA else value for value in column.tolist()]
        for name, column in table.items()
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def where(table: pd.DataFrame, **values: object) -> pd.DataFrame:
    """The rows that hold these values. An absent table has none."""
    if table.empty or not values:
        return table
    held = [(table[name] == value).to_numpy(bool, na_value=False) for name, value in values.items()]
    return table.take(np.flatnonzero(np.all(held, axis=0)))


def interval(row: Row, name: str, *, bootstrap: bool = False) -> tuple[float, float, bool]:
    """A column's bounds, and whether the bootstrap widened them: only if asked for and defined."""
    bootstrap = bootstrap and not missing(row.get(f"{name}_boot_low"))
    low, high = quoted_bounds(row, name) if bootstrap else (row[f"{name}_low"], row[f"{name}_high"])
    return low, high, bootstrap


def shown(row: Row, name: str, digits: int = 1, *, bootstrap: bool = False, **style: bool) -> Shown:
    """The columns NAME, NAME_low and NAME_high in print."""
    low, high, bootstrap = interval(row, name, bootstrap=bootstrap)
    return estimate(row[name], low, high, digits, **style)._replace(bootstrap=bootstrap)


def is_flagged(trend: Row) -> bool:
    return bool(trend["proportional_bias"] or trend["heteroscedastic"])


def headline_measures(scheme: str) -> list[str]:
    stages = [stage.name for stage in SCHEMES[scheme].stages] if scheme else []
    return [*MAIN_MEASURES, *(name for name in stages if name in MEASURES)]


class Cohort:
    """One device's results over a set of nights: all of them, or a subgroup."""

    def __init__(self, agreement: pd.DataFrame, epochs: pd.DataFrame, scheme: str) -> None:
        self.scheme = scheme
        self.measures = {row["measure"]: row for row in rows(agreement)}
        self._epochs = {
            (row["scheme"], row["stage"], row["aggregate"], row["metric"]): row
            for row in rows(epochs)
        }

    def difference(self, measure: str, name: str) -> Shown:
        """The bias or a limit, with the interval that the run found fit for it."""
        if (row := self.measures.get(measure)) is None:
            return Shown()
        return shown(row, name, bootstrap=row["interval"] == "bootstrap", signed=True)

    def epoch_row(
        self, metric: str, scheme: str = "", stage: str = "ALL", aggregate: str = "pooled"
    ) -> Row:
        undefined = {"value": None, "low": None, "high": None, "n": 0}
        absent = undefined | {"note": "no night could be compared under this scheme"}
        return self._epochs.get((scheme or self.scheme, stage, aggregate, metric), absent)

    def metric(
        self, metric: str, scheme: str = "", stage: str = "ALL", aggregate: str = "pooled"
    ) -> Shown:
        row, share = self.epoch_row(metric, scheme, stage, aggregate), METRICS[metric].share
        return estimate(row["value"], row["low"], row["high"], 1 if share else 2, share=share)


@dataclass(frozen=True, eq=False)
class Results:
    about: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]

    def table(self, name: str) -> pd.DataFrame:
        """Empty where the run has no such table."""
        return self.tables[name] if name in self.tables else pd.DataFrame()

    @cached_property
    def devices(self) -> list["Device"]:
        """Those whose epochs or nightly values were compared with the reference's."""
        names = dict.fromkeys([*self.about["devices"], *self.table("agreement").get("device", ())])
        return [Device(self, name, number) for number, name in enumerate(names, 1)]

    @cached_property
    def staged(self) -> list["Device"]:
        """The devices that have results epoch by epoch."""
        return [device for device in self.devices if device.schemes]

    @cached_property
    def device_names(self) -> list[str]:
        """Of every kind of evidence."""
        others = [*self.about.get("home", ()), *self.about.get("vitals", {}).get("devices", ())]
        return list(dict.fromkeys([*(device.name for device in self.devices), *others]))


@dataclass(frozen=True, eq=False)
class Device:
    results: Results
    name: str
    number: int

    def table(self, name: str) -> pd.DataFrame:
        return where(self.results.table(name), device=self.name)

    @property
    def label(self) -> str:
        """Its name inside a sentence. A table of paired epochs usually calls it just `device`."""
        return "the device" if self.name == "device" else self.name

    @property
    def about(self) -> Mapping[str, Any]:
        return self.results.about["devices"].get(self.name, {"options": {}})

    @cached_property
    def included(self) -> pd.DataFrame:
        return where(self.table("nights"), status="included")

    @cached_property
    def excluded(self) -> pd.DataFrame:
        return where(self.table("nights"), status="excluded")

    @property
    def usable(self) -> bool:
        return bool(self.cohort.measures)

    @cached_property
    def subjects(self) -> int:
        return self.included["subject"].nunique()

    @cached_property
    def schemes(self) -> list[str]:
        """Those that it has results under, finest first."""
        table = self.table("epoch_agreement")
        return [name for name in self.about.get("schemes", ()) if len(where(table, scheme=name))]

    @property
    def scheme(self) -> str:
        """Empty for a device without epochs."""
        return next(iter(self.schemes or self.about.get("schemes", ())), "")

    @cached_property
    def fitted_nights(self) -> int:
        """How many included nights were moved by a fitted lag, beyond any stated offset."""
        if not self.schemes:
            return 0
        stated = self.about["options"].get("offset_s", 0)
        return int((self.included["shift_s"] != stated).sum())

    @cached_property
    def cohort(self) -> Cohort:
        return Cohort(self.table("agreement"), self.table("epoch_agreement"), self.scheme)

    @cached_property
    def headline(self) -> list[str]:
        return [name for name in headline_measures(self.scheme) if name in self.cohort.measures]

    @cached_property
    def trending(self) -> list[str]:
        """The headline measures whose bias or spread either regression finds to vary."""
        flagged = {row["measure"] for row in rows(self.table("trends")) if is_flagged(row)}
        return [name for name in self.headline if name in flagged]

    @cached_property
    def night_scores(self) -> pd.DataFrame:
        """Each included night's agreement under the finest scheme that the night fits."""
        table = where(self.table("night_agreement"), stage="ALL")
        finest_first = pd.concat([where(table, scheme=name) for name in self.about["schemes"]])
        return finest_first.drop_duplicates("night")
