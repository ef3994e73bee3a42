"""From paired nightly values to the tables of agreement, diagnosis and change."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....adapters.errors import InputError, quoted, suggestion
from ....metrics import diagnosis
from ....metrics.agreement import agreement_tables
from ....metrics.arrays import BoolArray, FloatArray
from ....metrics.change import change
from ....metrics.measures import MEASURES
from ....metrics.subjects import Resampling, Subjects
from ...store.tables import labelled
from ...study.groups import groups_of
from ..interface import Work
from .given import SIDES, DeviceValues
from .sizes import check_values

_FOLLOWED = ("TST", "SE", "SOL", "WASO", "LIGHT", "DEEP", "REM")
_NO_REFERENCE = "the reference scored no epoch or value that the device gives"
Collected = dict[str, list[pd.DataFrame]]


class _Nights:
    """The study's nights, their people and their groups."""

    def __init__(self, work: Work) -> None:
        covariates = work.tables["covariates"]
        self.ids, self.index = covariates[["night", "subject"]], pd.Index(covariates["night"])
        self.people = pd.factorize(covariates["subject"], sort=True)[0]
        self.groups = list(groups_of(work.study, covariates))

    def cohorts(self, rows: BoolArray) -> Iterator[tuple[str, dict[str, str], BoolArray, Subjects]]:
        """All of these nights, then each group's, with their tables' suffix and labels."""
        if rows.any():
            yield "", {}, rows, Subjects.of(self.people[rows])
        for column, group, members in self.groups:
            if (own := rows & members).any():
                labels = {"group_by": column, "group": group}
                yield "_by_group", labels, own, Subjects.of(self.people[own])

    def sides(self, values: pd.DataFrame) -> tuple[list[str], FloatArray]:
        """A long table's measures, and its values by measure, side and night."""
        codes, names = pd.factorize(values["measure"])
        sides = np.full((len(names), 2, len(self.index)), np.nan)
        sides[codes, :, self.index.get_indexer(pd.Index(values["night"]))] = values[SIDES]
        return list(names), sides


def _add(work: Work, collected: Collected) -> None:
    for name, frames in collected.items():
        if parts := [
            frame for frame in (work.tables.get(name, pd.DataFrame()), *frames) if len(frame)
        ]:
            work.tables[name] = pd.concat(parts, ignore_index=True)


def add_agreement(work: Work, devices: dict[str, DeviceValues]) -> None:
    """Their rows of the tables that a device with a hypnogram has."""
    if not devices:
        return
    settings, nights = work.study.settings, _Nights(work)
    collected: Collected = defaultdict(list)
    for device, own in devices.items():
        names, sides = nights.sides(own.values)
        if device in work.about["devices"]:
            table = work.tables["nights"]
            used = table["night"][(table["device"] == device) & (table["status"] == "included")]
            included = nights.index.isin(used)
        else:
            table = _accounts(work, own, names, sides)
            collected["nights"].append(labelled(nights.ids.join(table), device=device))
            included = (table["status"] == "included").to_numpy()
            hidden = {"files"} if work.study.paired else set()
            options = work.study.device(device).model_dump(exclude_defaults=True, exclude=hidden)
            work.about["devices"][device] = {"scheme": None, "options": options}
            if not included.any():
                work.ledger.warn(
                    "No night could be used: see the reasons in `nights`.", source=device
                )
        rows = np.flatnonzero(included)
        long = nights.ids.take(rows.repeat(len(names))).assign(
            measure=pd.array(names * len(rows), dtype="str"),
            **{side: sides[:, at, rows].T.ravel() for at, side in enumerate(SIDES)},
        )
        collected["measures"].append(labelled(long, device=device))
        check_values(work, device, names, sides[..., rows])
        for suffix, labels, members, people in nights.cohorts(included) if names else ():
            pairs = {
                n: (each[0, members], each[1, members])
                for n, each in zip(names, sides, strict=True)
            }
            resampling = Resampling(settings.resamples, settings.seed)
            for name, table in (
                agreement_tables(pairs, people, resampling, settings.margins)._asdict().items()
            ):
                collected[name + suffix].append(labelled(table, device=device, **labels))
    _add(work, collected)
    if "agreement" not in work.tables:
        lost = work.tables["nights"].drop_duplicates("reason").head(5)
        lines = [f"  {row.device}, night {row.night}: {row.reason}" for row in lost.itertuples()]
        told = [
            note[-1]
            for note in work.ledger.notes
            if note[-1].startswith(("Left", "Not comp", "Rows"))
        ]
        raise InputError(
            f"none of its {len(work.nights)} nights can be used.\n" + "\n".join(lines),
            " ".join(list(dict.fromkeys(told))[:3]) or "Check the ids and dates of both sides.",
            str(work.study.path),
        )


def _accounts(work: Work, own: DeviceValues, names: list[str], sides: FloatArray) -> pd.DataFrame:
    """A night is lost where the device gives none of the values that the reference has."""
    reference = work.reference_values()
    elsewhere = reference.reindex(index=[night.id for night in work.nights], columns=names)
    owed = (~np.isnan(sides[:, 0]) | elsewhere.notna().to_numpy().T).sum(axis=0)
    given = (~np.isnan(sides.sum(axis=1))).sum(axis=0)
    reasons: list[str | None] = []
    for night, asked, answered in zip(work.nights, owed, given, strict=True):
        if night.problem:
            reasons.append(night.problem.one_line())
        elif names and not asked:
            reasons.append(_NO_REFERENCE)
        else:
            lacking = own.reasons.get(night.id, "the device gives no value that the reference has")
            reasons.append(None if answered else lacking)
    return pd.DataFrame(
        {
            "status": ["excluded" if reason else "included" for reason in reasons],
            "reason": pd.array(reasons, dtype="str"),
            "coverage": given / np.where(owed, owed, np.nan),
            **{"lag_s": np.nan, "lag_clear": False, "shift_s": 0.0, "outside_min": 0.0},
            "epochs": pd.array([None] * len(reasons), dtype="Int64"),
        }
    )


def _paired(
    work: Work, wanted: list[str], nights: _Nights
) -> Iterator[tuple[str, str, FloatArray]]:
    """By device and measure, both sides on every night."""
    table = work.tables["measures"]
    table = table[table["measure"].isin(wanted)]
    for device, own in table.groupby("device", sort=False):
        yield from ((str(device), *each) for each in zip(*nights.sides(own), strict=True))


def add_diagnosis(work: Work) -> None:
    settings = work.study.settings
    known = list(work.tables["agreement"]["measure"].unique())
    for name in {*settings.diagnosis, *(settings.margins.keys() - MEASURES.keys())} - {*known}:
        cause = f"the study names the measure {quoted(name)}, which no device and reference share."
        raise InputError(cause, suggestion(name, known), str(work.study.path))
    thresholds = diagnosis.THRESHOLDS | settings.diagnosis
    if not (wanted := [name for name in known if thresholds.get(name)]):
        return
    nights, whole = _Nights(work), work.reference_values()
    counted = np.array([not night.problem for night in work.nights])
    collected: Collected = defaultdict(list)
    for device, name, (reference, own) in _paired(work, wanted, nights):
        lost = whole[name].reindex(nights.index).to_numpy(float) if name in whole else np.nan
        reference = np.where(np.isnan(reference), lost, reference)
        for suffix, labels, rows, people in nights.cohorts(counted & ~np.isnan(reference)):
            pair, edges = (reference[rows], own[rows]), thresholds[name]
            tables = {
                "diagnosis": [pd.DataFrame(diagnosis.diagnosis(*pair, people, e) for e in edges)]
            }
            if not labels:
                tables["roc"] = [diagnosis.roc(*pair, edge) for edge in edges]
                tables["severity"] = [diagnosis.severity(*pair, edges)]
            for table, frames in tables.items():
                collected[table + suffix] += [
                    labelled(frame, device=device, **labels, measure=name) for frame in frames
                ]
    _add(work, collected)


def add_change(work: Work) -> None:
    if work.tables["covariates"]["subject"].is_unique:
        return
    known, nights = work.tables["agreement"]["measure"].unique(), _Nights(work)
    wanted = [name for name in known if name in _FOLLOWED or name not in MEASURES]
    cohorts = list(nights.cohorts(np.ones(len(nights.index), dtype=bool)))
    rows = defaultdict(list)
    for device, name, (reference, own) in _paired(work, wanted, nights):
        for suffix, labels, members, people in cohorts:
            if found := change(reference[members], own[members], people):
                rows["change" + suffix].append(
                    {"device": device, **labels, "measure": name} | found
                )
    _add(work, {name: [pd.DataFrame(own)] for name, own in rows.items()})
