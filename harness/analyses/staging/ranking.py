"""The ranking tables, of one run's devices or of devices from separate runs."""

from collections.abc import Mapping
from functools import cached_property, reduce

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from ....adapters.errors import InputError, listed, quoted, suggestion
from ....metrics.arrays import FloatArray, ratio
from ....metrics.epochs import under_scheme
from ....metrics.ranking import rank_devices
from ....metrics.ranking_methods import Sides, measure_rankings, stage_shares, tryon_rankings
from ....metrics.stages import SCHEMES, Scheme
from ....metrics.subjects import Subjects
from ...store import epochs as stored
from ...store.run import Run
from ...store.tables import Tables, labelled

RANKED_MEASURES = ("TST", "SPT", "SE", "SE_SPT", "WASO", "SO")


class _Source:
    """One run, each part of it read once for all its devices."""

    def __init__(self, run: Run) -> None:
        if "confusion" not in run.tables:
            raise InputError("holds no sleep stages.", "Leave it out.", str(run.folder))
        self.run = run
        self.nights = run.tables["nights"]
        self.included = stored.included_nights(run)
        self.schemes = stored.judged_schemes(run)
        self.references = stored.scored_references(run)

    @cached_property
    def measures(self) -> pd.DataFrame:
        with (self.run.folder / "store" / "tables" / "measures.parquet").open("rb") as stream:
            return pq.read_table(stream, filters=[("measure", "in", RANKED_MEASURES)]).to_pandas()


Entries = Mapping[str, tuple[_Source, str]]


def ranking_tables(entries: Mapping[str, tuple[Run, str]]) -> Tables:
    """Rank devices, given by label as a run and the device's name in it.

    They are compared on the nights that all of them have, under the finest scheme that all share.
    Raises InputError if the runs differ in a night's reference or subject.
    """
    if not entries:
        return {}
    runs = {run.folder: run for run, _ in entries.values()}
    sources = {folder: _Source(run) for folder, run in runs.items()}
    held = {label: (sources[run.folder], device) for label, (run, device) in entries.items()}
    for source, device in held.values():
        if device not in (known := source.run.about["devices"]):
            raise InputError(
                f"has no device {quoted(device)}.",
                suggestion(device, known),
                str(source.run.folder),
            )
    loss = _data_loss(held, _one_reference(list(sources.values())))
    usable = {label: (s, device) for label, (s, device) in held.items() if device in s.schemes}
    tables = _ranked(usable) if usable else {}
    return tables | {"data_loss": loss}


def _one_reference(sources: list[_Source]) -> pd.Series:
    """The reference's scored epochs on each night that any of the runs has."""
    nights = pd.concat(
        source.references.reset_index().merge(source.nights[["night", "subject"]].drop_duplicates())
        for source in sources
    ).drop_duplicates()
    if len(clashing := nights.loc[nights["night"].duplicated(), "night"].unique()):
        raise InputError(
            f"the runs differ in the reference, lights or subject of night {listed(clashing, 3)}.",
            "Validate every device against the same reference and nights table.",
        )
    return nights.set_index("night")["epochs"]


def _data_loss(entries: Entries, scored: pd.Series) -> pd.DataFrame:
    """Of the nights and epochs that the reference scored, those that each device did not give."""
    rows = []
    for label, (source, device) in entries.items():
        lost_nights = len(scored) - len(source.included.get(device, ()))
        lost = scored.sum() - source.nights.loc[source.nights["device"] == device, "epochs"].sum()
        rows.append(
            {
                "device": label,
                "nights": len(scored),
                "nights_lost": lost_nights,
                "night_loss": float(ratio(lost_nights, len(scored))),
                "epochs": scored.sum(),
                "epochs_lost": lost,
                "epoch_loss": float(ratio(lost, scored.sum())),
            }
        )
    return pd.DataFrame(rows)


def _ranked(entries: Entries) -> Tables:
    included = [source.included[device] for source, device in entries.values()]
    nights = reduce(pd.Index.intersection, (own.index for own in included))
    if nights.empty:
        return {}
    scheme, fits, matrices = _under_finest(entries, nights)
    nights, names = nights[fits], list(entries)
    subjects = Subjects.of(pd.factorize(included[0].loc[nights], sort=True)[0])
    ranking = rank_devices(dict(zip(names, matrices.swapaxes(0, 1), strict=True)), subjects)
    measures = _measures(entries, nights) | stage_shares(matrices, scheme)
    orders, anovas = measure_rankings(names, measures, subjects)
    tables = {
        "ranking": ranking.devices,
        "ranking_pairs": ranking.pairs,
        "ranking_methods": pd.concat([orders, tryon_rankings(names, matrices)], ignore_index=True),
        "ranking_anova": anovas,
    }
    return {name: labelled(each, scheme=scheme.name) for name, each in tables.items() if len(each)}


def _under_finest(entries: Entries, nights: pd.Index) -> tuple[Scheme, np.ndarray, FloatArray]:
    """The scheme, the nights that fit it for all, and their matrices by night and device."""
    counts = {
        source: stored.stage_counts(
            source.run, sorted({d for s, d in entries.values() if s is source}), nights
        )
        for source in dict.fromkeys(source for source, _ in entries.values())
    }
    for name, scheme in SCHEMES.items():  # every night fits the last, sleep-wake
        if all(name in source.schemes[device] for source, device in entries.values()):
            found = [under_scheme(counts[s][device], scheme) for s, device in entries.values()]
            if (fits := np.all([own for _, own in found], axis=0)).any():
                break
    return scheme, fits, np.stack([matrices[fits] for matrices, _ in found], axis=1)


def _measures(entries: Entries, nights: pd.Index) -> dict[str, Sides]:
    values = np.full((len(RANKED_MEASURES), 2, len(nights), len(entries)), np.nan)
    for column, (source, device) in enumerate(entries.values()):
        own = source.measures[source.measures["device"] == device]
        own = own[own["night"].isin(nights)]
        measure = pd.Index(RANKED_MEASURES).get_indexer(pd.Index(own["measure"]))
        night = nights.get_indexer(pd.Index(own["night"]))
        values[measure, :, night, column] = own[["reference_value", "device_value"]].to_numpy()
    return {name: (each[0], each[1]) for name, each in zip(RANKED_MEASURES, values, strict=True)}
