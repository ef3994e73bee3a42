"""The ranking tables, of one run's devices or of devices from separate runs."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from ....adapters.errors import InputError, listed, quoted, suggestion
from ....metrics.arrays import IntArray, ratio
from ....metrics.ranking import Ranking, gaps_as_mistakes, rank_devices, with_gaps
from ....metrics.ranking_methods import Sides, measure_rankings, stage_shares, tryon_rankings
from ....metrics.stages import DEEP, LIGHT, N1, N2, N3, SCHEMES, UNSCORED, Scheme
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

    They are compared on all that the reference scored, under the finest scheme that all share.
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
    nights = _one_reference(list(sources.values()))
    loss = _data_loss(held, nights["epochs"])
    usable = {label: (s, device) for label, (s, device) in held.items() if device in s.schemes}
    tables = _ranked(usable, nights["subject"]) if usable else {}
    return tables | {"data_loss": loss}


def _one_reference(sources: list[_Source]) -> pd.DataFrame:
    """The subject, and the reference's scored epochs, on each night that any of the runs has."""
    nights = pd.concat(
        source.references.reset_index().merge(source.nights[["night", "subject"]].drop_duplicates())
        for source in sources
    ).drop_duplicates()
    if len(clashing := nights.loc[nights["night"].duplicated(), "night"].unique()):
        raise InputError(
            f"the runs differ in the reference, lights or subject of night {listed(clashing, 3)}.",
            "Validate every device against the same reference and nights table.",
        )
    return nights.set_index("night").sort_index()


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


def _ranked(entries: Entries, owners: pd.Series) -> Tables:
    nights = owners.index
    subjects = Subjects.of(pd.factorize(owners, sort=True)[0])
    counts = _counts(entries, nights)
    schemes = {label: _schemes(*entry, counts[label]) for label, entry in entries.items()}
    common = next(s for name, s in SCHEMES.items() if all(name in own for own in schemes.values()))

    def ranked(scheme: Scheme) -> Ranking:
        able = [label for label, own in schemes.items() if scheme.name in own]
        return rank_devices({label: with_gaps(counts[label], scheme) for label in able}, subjects)

    ranking = ranked(common)
    found = {"ranking": ranking.devices, "ranking_pairs": ranking.pairs}
    found |= _other_methods(entries, counts, nights, subjects, common)
    tables = {name: labelled(each, scheme=common.name) for name, each in found.items() if len(each)}
    # So that no device coarsens the others' order, nor gains from theirs being coarsened.
    finest = {own[0] for own in schemes.values()} - {common.name}
    if finer := [labelled(ranked(s).devices, scheme=n) for n, s in SCHEMES.items() if n in finest]:
        tables["ranking_finer"] = pd.concat(finer, ignore_index=True)
    return tables


def _counts(entries: Entries, nights: pd.Index) -> dict[str, IntArray]:
    """By night and the two stages, over all that the reference scored; the rest is UNSCORED."""
    sources = list(dict.fromkeys(source for source, _ in entries.values()))
    truth = np.max([stored.reference_counts(source.run, nights) for source in sources], axis=0)
    counts = {
        source: stored.stage_counts(
            source.run, sorted({d for s, d in entries.values() if s is source}), nights
        )
        for source in sources
    }
    found = {label: counts[source][device] for label, (source, device) in entries.items()}
    for own in found.values():
        own[..., UNSCORED] += truth - own.sum(axis=2)
        own[:, UNSCORED] = 0
    return found


def _schemes(source: _Source, device: str, counts: IntArray) -> list[str]:
    """Finest first. A few coarse labels among AASM stages are gaps, and no coarser scheme."""
    about, said = source.run.about, counts.sum(axis=(0, 1))
    inferred = about["reference"]["scheme"] == "aasm" and not about["devices"][device].get(
        "scheme_stated"
    )
    if inferred and said[[N1, N2, N3]].sum() > said[[LIGHT, DEEP]].sum():
        return list(SCHEMES)
    return about["devices"][device]["schemes"]


def _other_methods(
    entries: Entries,
    counts: dict[str, IntArray],
    nights: pd.Index,
    subjects: Subjects,
    scheme: Scheme,
) -> Tables:
    """Tryon's order has gaps as mistakes; those by measures are on the nights that all have."""
    names, sleep_wake = list(entries), SCHEMES["sleep-wake"]
    charged = [gaps_as_mistakes(with_gaps(own, sleep_wake)) for own in counts.values()]
    tryon = tryon_rankings(names, np.stack(charged, axis=1))
    included = [nights.isin(source.included[device].index) for source, device in entries.values()]
    if not (shared := np.all(included, axis=0)).any():
        return {"ranking_methods": tryon}
    matrices = np.stack([with_gaps(own[shared], scheme) for own in counts.values()], axis=1)
    measures = _measures(entries, nights[shared]) | stage_shares(matrices, scheme)
    orders, anovas = measure_rankings(names, measures, subjects.where(shared))
    methods = pd.concat([orders, tryon], ignore_index=True)
    return {"ranking_methods": methods, "ranking_anova": anovas}


def _measures(entries: Entries, nights: pd.Index) -> dict[str, Sides]:
    values = np.full((len(RANKED_MEASURES), 2, len(nights), len(entries)), np.nan)
    for column, (source, device) in enumerate(entries.values()):
        own = source.measures[source.measures["device"] == device]
        own = own[own["night"].isin(nights)]
        measure = pd.Index(RANKED_MEASURES).get_indexer(pd.Index(own["measure"]))
        night = nights.get_indexer(pd.Index(own["night"]))
        values[measure, :, night, column] = own[["reference_value", "device_value"]].to_numpy()
    return {name: (each[0], each[1]) for name, each in zip(RANKED_MEASURES, values, strict=True)}
