"""One rig's multi-scale tables: by night, and over the cohort against SE and AHI."""

import datetime as dt

import numpy as np
import pandas as pd

from ....adapters.errors import quoted
from ....adapters.values.labels import name_key
from ....adapters.values.numbers import parse_number
from ....metrics.arrays import ratio
from ....metrics.bed import cohort
from ....metrics.bed.rest import (
    THRESHOLDS,
    cumulative_histogram,
    displacement_durations,
    night_indexes,
)
from ....metrics.bed.tuning import grid_search
from ...nights.ingest import NightRecord
from ...nights.stays import Stay
from ...store.ledger import Ledger
from ...store.tables import Named, labelled
from ...study.groups import NO_GROUP
from ...study.nights_table import evening_of
from ...study.study_file import Study

_OWN = "group_by:"  # keeps a user's column apart from ours of the same name
_HIGHEST = {"se": 100, "ahi": 300}


def multiscale_tables(
    study: Study, nights: list[NightRecord], stays: list[Stay], se: pd.DataFrame, ledger: Ledger
) -> Named:
    """`se` holds the device's rows of `measures` for SE."""
    motions = {stay.night: motion for stay in stays if (motion := stay.motion())}
    stays = [stay for stay in stays if stay.night in motions]
    if not stays:
        return
    records = [night for night in nights if night.id in motions]
    indexes = pd.DataFrame([night_indexes(*motions[night.id]) for night in records])
    clinical = _clinical(study, nights, se, ledger).loc[[night.id for night in records]]
    ids = pd.DataFrame({"night": clinical.index, "subject": [n.subject for n in records]})
    table = pd.concat([ids, indexes, clinical.reset_index(drop=True)], axis=1)
    yield "multiscale", table.astype({"note": "str"})
    threshold = stays[0].bed.thresholds["displacement"]
    thresholds, durations = sorted({*THRESHOLDS, threshold}), []
    for night, (power, rest) in motions.items():
        yield "multiscale_histogram", labelled(cumulative_histogram(rest), night=night)
        durations.append(labelled(displacement_durations(power, rest, thresholds), night=night))
    displacements = pd.concat(durations, ignore_index=True)
    yield "displacements", displacements
    own = {
        _OWN + name: [_group(night, name) for night in records] for name in study.settings.group_by
    }
    yield from _cohort(table.assign(**own), displacements, threshold, ["ahi_class", *own])
    if table[["se", "ahi"]].notna().any(axis=None):
        tuning = grid_search(table, (motions[night] for night in table["night"]))
        yield "multiscale_tuning", tuning.summary
        yield "multiscale_grid", tuning.grid
        yield "multiscale_folds", tuning.folds
    yield from _trends(table, {stay.night: stay for stay in stays})


def _group(night: NightRecord, name: str) -> str:
    return night.subject if name == "subject" else night.covariates.get(name) or NO_GROUP


def _clinical(
    study: Study, nights: list[NightRecord], measured: pd.DataFrame, ledger: Ledger
) -> pd.DataFrame:
    """By night: the reference's SE before the table's, and the table's AHI before the events'."""
    ids = pd.Index([night.id for night in nights])
    se, stated_ahi = (_stated(study, nights, name, ledger).set_axis(ids) for name in ("se", "ahi"))
    if 0 < se.max() <= 1:
        ledger.note("Its `se` never exceeds 1, and is taken as a share.", file=_table_name(study))
        se *= 100
    se = measured.set_index("night")["reference_value"].reindex(ids).fillna(se)
    names = ["apneas", "hypopneas", "ahi_sleep", "ahi_recording"]
    events = pd.DataFrame([night.facts for night in nights], ids, names).astype(float)
    ahi = stated_ahi.fillna(events["ahi_sleep"])
    share = ratio(events["hypopneas"], events["apneas"] + events["hypopneas"])
    origin = np.where(stated_ahi.notna(), "nights table", "reference events")
    columns = {
        "se": se,
        "ahi": ahi,
        "ahi_recording": events["ahi_recording"],
        "ahi_from": pd.Series(origin, ids, dtype="str").where(ahi.notna()),
        "ahi_class": pd.array([cohort.ahi_class(value) for value in ahi], dtype="str"),
        "uncertain": pd.array(list(map(cohort.uncertainty, se, ahi, share)), dtype="str"),
    }
    return pd.DataFrame(columns, index=ids)


def _stated(study: Study, nights: list[NightRecord], name: str, ledger: Ledger) -> pd.Series:
    values = []
    for night in nights:
        text = next((v for key, v in night.covariates.items() if name_key(key) == name), "")
        value = parse_number(text.removesuffix("%"))
        if value is None or value < 0 or value > _HIGHEST[name]:
            ledger.warn(
                f"Line {night.line}: {name} is {quoted(text)}, no number from 0 to "
                f"{_HIGHEST[name]}. The multi-scale analysis does without it.",
                file=_table_name(study),
            )
            value = np.nan
        values.append(value)
    return pd.Series(values, dtype=float)


def _table_name(study: Study) -> str:
    return study.settings.nights or ""


def _cohort(table: pd.DataFrame, durations: pd.DataFrame, threshold: float, by: list[str]) -> Named:
    summary = cohort.displacement_summary(table, durations, by)
    results = {"displacement_summary": summary.assign(in_use=summary["threshold"] == threshold)}
    if table[["se", "ahi"]].notna().any(axis=None):
        results["multiscale_correlations"] = cohort.index_correlations(table, by)
        results["multiscale_agreement"] = cohort.index_agreement(table, by)
        kept = ["night", "subject", "index", "reference", "mean", "difference"]
        yield "multiscale_pairs", cohort.scaled_pairs(table)[kept]
    for name, result in results.items():
        whole = result["grouping"] == "ALL"
        yield name, result[whole].drop(columns=["grouping", "group"])
        if not whole.all():
            yield f"{name}_by_group", _named_groupings(result[~whole])
    tests = cohort.group_differences(table, durations[durations["threshold"] == threshold], by)
    if len(tests):
        yield "multiscale_differences", _named_groupings(tests)


def _named_groupings(table: pd.DataFrame) -> pd.DataFrame:
    names = table["grouping"].str.removeprefix(_OWN)
    return table.assign(grouping=names).rename(columns={"grouping": "group_by"})


def _trends(table: pd.DataFrame, stays: dict[str, Stay]) -> Named:
    """By the day where all nights have a date, and else by their order."""
    starts = [stays[night].start for night in table["night"]]
    days = [evening_of(start).toordinal() for start in starts if isinstance(start, dt.datetime)]
    dated = len(days) == len(starts)
    table = table.assign(day=days if dated else table.groupby("subject").cumcount())
    table["day"] -= table.groupby("subject")["day"].transform("min")
    per = "day" if dated else "night"
    yield "multiscale_days", table[["night", "subject", "day"]].assign(per=per)
    yield "multiscale_trends", cohort.night_trends(table).assign(per=per)
