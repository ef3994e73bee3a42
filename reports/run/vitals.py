"""Heart and breathing rate: the answer at the top of the report, and the section below."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ...metrics.vitals.accuracy import ALL
from ..figures import Gallery
from ..results import Context, Results, Row, rows, where
from . import vitals_figures as figures
from .vitals_figures import SIGNALS

MAX_NIGHTS = 20
MAX_IN_WORDS = 3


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


def answer(results: Results) -> Context | None:
    if "vitals" not in results.about:
        return None
    about = results.about["vitals"]
    devices = [RatedDevice(results, name) for name in about["devices"]]
    return {
        "about": about,
        "devices": devices,
        "rated": [device for device in devices if device.overall],
        "max_in_words": MAX_IN_WORDS,
        "signals": SIGNALS,
    }


def context(results: Results, gallery: Gallery) -> Context | None:
    if (vitals := answer(results)) is None:
        return None
    about, withheld = vitals["about"], results.table("vitals_withheld")
    return {
        "vitals": vitals,
        "chapters": [_chapter(device, gallery) for device in vitals["devices"]],
        "reference_withheld": _reasons(where(withheld, role="reference")),
        "formats": {each["format"] for each in about["references"].values()},
        "methods": {each["method"] or "reported" for each in about["devices"].values()},
        "trims": sorted({each["trim_s"] for each in about["devices"].values()}),
    }


def _chapter(device: RatedDevice, gallery: Gallery) -> Context:
    labels, status = device.study["labels"], device.table("vitals_status")
    withheld = where(device.results.table("vitals_withheld"), role="device", source=device.name)
    return {
        "device": device,
        "maps": figures.heat_maps(device.by(*labels[:2]), labels[:2], gallery),
        "breakdowns": {
            name: _breakdown(device, name)
            for name in (*labels, *device.study["covariates"])
            if device.overall
        },
        "courses": figures.rates_over_time(device.table("shown_windows"), gallery),
        "excerpts": figures.excerpts(device.table("shown_excerpts"), gallery),
        "withheld": _reasons(withheld),
        "nights": rows(status.sort_values("status", kind="stable").head(MAX_NIGHTS)),
    }


def _breakdown(device: RatedDevice, grouping: str) -> dict[str, list[Row | None]]:
    """Each level's rows, in the order of `overall`."""
    cells = {(r[grouping], r["signal"], r["reference"]): r for r in rows(device.by(grouping))}
    return {
        level: [cells.get((level, row["signal"], row["reference"])) for row in device.overall]
        for level, _, _ in cells
        if level != ALL
    }


def _reasons(withheld: pd.DataFrame) -> list[Row]:
    if withheld.empty:
        return []
    ordered = withheld.sort_values("windows", ascending=False, kind="stable")
    return [
        {"source": source, "signal": signal, "reasons": rows(own)}
        for (source, signal), own in ordered.groupby(["source", "signal"])
    ]
