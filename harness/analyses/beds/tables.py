"""The tables of a study's rigs and of its questionnaire, with or without a reference."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....adapters.errors import InputError
from ....adapters.recording import clock_text, later
from ....metrics.bed.runs import runs
from ....metrics.questionnaire import gsqs_from_total, questionnaire_agreement
from ...nights.stays import Stay
from ...store.tables import Named, labelled
from ...study.groups import groups_of
from ...study.gsqs import GSQS
from ...study.study_file import Study
from ..interface import Work
from .seconds import store_seconds


def analyse_beds(work: Work) -> None:
    """From the study's `measures` and `covariates`. Only included nights count."""
    study, tables = work.study, work.tables
    se = tables["measures"].query("measure == 'SE'")
    included = set(zip(se["device"], se["night"], strict=True))
    stays = [stay for stay in work.stays if (stay.device, stay.night) in included]
    store_seconds(stays, work.store)
    collected: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for device, own in se.groupby("device", sort=False):
        parts = list(_questionnaire(study, own, tables["covariates"]))
        if own_stays := [stay for stay in stays if stay.device == device]:
            from .multiscale import multiscale_tables

            subjects = dict(zip(own["night"], own["subject"], strict=True))
            parts += _rig_tables(own_stays, subjects)
            parts += multiscale_tables(study, work.nights, own_stays, own, work.ledger)
        for name, table in parts:
            collected[name].append(labelled(table, device=str(device)))
    # The last resort keeps a table without rows: no exits is a result too.
    work.tables |= {
        name: pd.concat([f for f in frames if len(f)] or frames[:1], ignore_index=True)
        for name, frames in collected.items()
    }


def _questionnaire(study: Study, se: pd.DataFrame, covariates: pd.DataFrame) -> Named:
    if GSQS not in covariates:
        return
    try:
        totals = covariates.set_index("night")[GSQS].dropna().map(gsqs_from_total)
    except ValueError as error:  # in a table of paired epochs; a nights table has been checked
        raise InputError(f"{error}.", "Correct it, or leave it empty.", str(study.path)) from None
    pairs = se[["night", "subject"]].assign(
        gsqs=se["night"].map(totals).astype(float), se=se["device_value"]
    )
    yield "questionnaire", questionnaire_agreement(pairs)
    yield "questionnaire_nights", pairs
    for column, group, members in groups_of(study, covariates):
        if len(own := pairs[pairs["night"].isin(covariates["night"][members])]):
            table = labelled(questionnaire_agreement(own), group_by=column, group=group)
            yield "questionnaire_by_group", table


def _rig_tables(stays: list[Stay], subjects: dict[str, str]) -> Named:
    from ....metrics.bed.fsr import pressure_histogram

    rows = [{"night": s.night, "subject": subjects[s.night], **_night_row(s)} for s in stays]
    yield "bed_nights", pd.DataFrame(rows).astype({"start": "str", "note": "str", "exits": "Int64"})
    exits = pd.DataFrame(
        [(s.night, subjects[s.night], *row) for s in stays for row in _exits(s)],
        columns=["night", "subject", "time", "exit_s", "return_s", "duration_min"],
    )
    kinds = {"time": "str", "exit_s": "Int64", "return_s": "Int64", "duration_min": "float64"}
    yield "bed_exits", exits.astype({"night": "str", "subject": "str"} | kinds)
    for stay in stays:
        if "pressure" in (series := stay.own.series):
            histogram = pressure_histogram(series["pressure"])
            yield "pressure_histogram", labelled(histogram, night=stay.night)


def _night_row(stay: Stay) -> dict[str, object]:
    night, first = stay.own, stay.seconds.start
    entries, exits = runs(night.present)
    found = night.measures()
    remarks = {
        "the log starts with the person in bed": night.present[0],
        "the log ends with the person in bed": night.present[-1],
        "never asleep": found["TST"] == 0,
        "never in bed": not len(entries),
    }
    return {
        "format": stay.bed.format,
        "start": clock_text(stay.start) or None,
        "entry_s": first + entries[0] if len(entries) else np.nan,
        "exit_s": first + exits[-1] if len(exits) else np.nan,
        **{name.lower(): value for name, value in found.items()},
        "note": "; ".join(text for text, applies in remarks.items() if applies) or None,
        **{f"threshold_{name}": value for name, value in night.thresholds.items()},
    }


def _exits(stay: Stay) -> Iterator[tuple[str | None, int, int | None, float]]:
    """The last of a night has no return."""
    night, first = stay.own, stay.seconds.start
    for left in map(int, night.exits):
        time = clock_text(later(stay.start, first + left)) or None
        back = next((int(entry) for entry in night.entries if entry > left), None)
        yield time, first + left, back and first + back, (back - left) / 60 if back else np.nan
