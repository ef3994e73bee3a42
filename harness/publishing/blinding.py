"""A run under labels: only what is allowed is copied, and every name is replaced."""

import hashlib
from collections.abc import Iterable, Mapping
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd

from ...adapters.errors import InputError
from ...metrics.measures import MEASURES
from ...reports.formatting import counted, listing
from ..store.run import Run
from . import allowed

_NAMED_IN = {
    "scorer": ("parity_scorers", "scorer"),
    "night": ("reference_nights", "night"),
    "subject": ("reference_nights", "subject"),
    "grouping": ("agreement_by_group", "group_by"),
    "group": ("agreement_by_group", "group"),
}
_BY_MEASURE = ("agreement", "trends", "icc", "measures", "change")
_ORDER = ("device", "scorer", "group_by", "group", "night")


class Blinding:
    """One run's labels. The same inputs always get the same ones."""

    def __init__(self, run: Run) -> None:
        if "confusion" not in run.tables:
            raise InputError(
                "holds no results on sleep stages, and only those can be blinded.",
                "Publish it without --blind.",
                str(run.folder),
            )
        self.run = run
        names = {"device": run.tables["nights"]["device"]} | {
            kind: run.tables[table][column] if table in run.tables else pd.Series()
            for kind, (table, column) in _NAMED_IN.items()
        }
        # Nobody can work out this order without the inputs, which would give the results anyway.
        secret = hashlib.sha256("".join(sorted(run.inputs["sha256"].dropna())).encode()).digest()
        self.labels = {kind: _labels(kind, own.unique(), secret) for kind, own in names.items()}
        # The findings name nights and groups: they are found anew from the blinded tables.
        self.tables = [name for name in run.tables if name in allowed.TABLES - {"findings"}]
        self._dropped: dict[str, None] = {}
        self._own_measures = False

    def key(self) -> pd.DataFrame:
        rows = [(k, label, name) for k, own in self.labels.items() for name, label in own.items()]
        return pd.DataFrame(rows, columns=["kind", "label", "name"])

    def about(self) -> dict[str, Any]:
        about = self.run.about
        options = _picked(about["options"], allowed.STUDY_OPTIONS)
        return {
            "name": "Blinded study",
            "date": "Blinded",
            "blinded": True,
            **_picked(about, ("format", "simulated", "versions")),
            "options": options | {"group_by": list(self.labels["grouping"].values())},
            "reference": _source(about["reference"]),
            "devices": {
                label: _source(about["devices"][name])
                for name, label in self.labels["device"].items()
            },
        }

    def table(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        """A table of `allowed.TABLES`, in an order that owes nothing to the names."""
        if name == "doubts":
            return self._doubts(table)
        if name.startswith(_BY_MEASURE) and not (ours := table["measure"].isin(MEASURES)).all():
            table, self._own_measures = table[ours], True  # their names and values can tell
        kept = [column for column in table if allowed.is_allowed(str(column), table[column])]
        self._dropped |= {f"{name}.{column}": None for column in table if column not in kept}
        names = [column for column in allowed.NAMES if column in kept]
        table = table[kept].assign(
            **{
                column: table[column].astype("str").map(self.labels[allowed.NAMES[column]])
                for column in names
            }
        )
        if name == "nights":
            table = table.assign(reason=_reasons(table, self.run.about["options"]["min_coverage"]))
        if name == "scorers":  # its last row is the pooled one
            nights, pooled = table.iloc[:-1].sort_values("night"), table.iloc[-1:]
            return pd.concat([nights, pooled.assign(night="ALL")], ignore_index=True)
        return _in_order(name, table).reset_index(drop=True)

    def _doubts(self, doubts: pd.DataFrame) -> pd.DataFrame:
        """That there are doubts, and of what kind, is for the reader to know."""
        accepted = doubts["accepted"].fillna("") != ""
        table = pd.DataFrame(
            {
                "kind": doubts["kind"],
                "source": doubts["source"].map(self.labels["device"]),
                "night": doubts["night"].map(self.labels["night"]),
                "text": "A doubt of the kind `"
                + doubts["kind"]
                + "`. Blinding withholds its text.",
                "accepted": accepted.map({True: "the reason is withheld"}),
            },
            dtype="str",
        )
        return table.drop_duplicates().sort_values(["kind", "source", "night"], ignore_index=True)

    def omissions(self) -> list[str]:
        """What is left out of the tables blinded so far, in sentences."""
        tables = [f"`{name}`" for name in self.run.tables if name not in allowed.TABLES]
        columns = [f"`{name}`" for name in self._dropped if name not in allowed.WITHHELD_COLUMNS]
        said = [
            f"Blinding left out the tables {listing(tables)}, and any section that needs them.",
            *[f"Blinding left out the columns {listing(columns)}."] * bool(columns),
            *["Blinding left out indices, and the study's own measures."] * self._own_measures,
        ]
        if warnings := int((self.run.notes["level"] == "warning").sum()):
            said.append(
                f"Blinding withholds {counted(warnings, 'warning')}, which may qualify these "
                "results: the unblinded report has the text."
            )
        return said


def _labels(kind: str, names: Iterable[str], secret: bytes) -> dict[str, str]:
    """By name, in the order of the labels."""
    shuffled = sorted(names, key=lambda n: hashlib.sha256(secret + f"{kind} {n}".encode()).digest())
    digits = len(str(len(shuffled)))
    lettered = kind == "device" and len(shuffled) <= len(ascii_uppercase)
    prefix = "#" if kind == "night" else f"{kind.title()} "  # the report writes "Night" itself
    return {
        name: f"{prefix}{ascii_uppercase[n] if lettered else str(n + 1).zfill(digits)}"
        for n, name in enumerate(shuffled)
    }


def _picked(values: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: values[name] for name in names if name in values}


def _source(about: Mapping[str, Any]) -> dict[str, Any]:
    schemes = _picked(about, ("scheme", "scheme_stated", "schemes"))
    return schemes | {"options": _picked(about["options"], allowed.SOURCE_OPTIONS)}


def _reasons(nights: pd.DataFrame, least: float) -> pd.Series:
    sparse = (nights["coverage"] < least) | (nights["coverage"] == 0)
    words = np.where(sparse, "too little coverage", "missing, unreadable or excluded by the study")
    return pd.Series(words, nights.index, dtype="str").where(nights["status"] == "excluded")


def _in_order(name: str, table: pd.DataFrame) -> pd.DataFrame:
    if name == "ranking":
        return table.sort_values(["kappa", "device"], ascending=[False, True])
    if name == "ranking_finer":
        return table.sort_values(["scheme", "kappa", "device"], ascending=[True, False, True])
    if name == "ranking_pairs":
        table = table.assign(wins=table.groupby("device")["other"].transform("size"))
        by, ascending = ["wins", "difference", "other"], [False, True, True]
        return table.sort_values(by, ascending=ascending).drop(columns="wins")
    if name == "ranking_methods":
        table = table.assign(block=table.groupby(["measure", "method"], sort=False).ngroup())
        return table.sort_values(["block", "rank", "device"]).drop(columns="block")
    return table.sort_values([column for column in _ORDER if column in table], kind="stable")
