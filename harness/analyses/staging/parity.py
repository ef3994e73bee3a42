"""The human parity tables of a run whose reference has several scorers."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....metrics.arrays import StageArray
from ....metrics.parity import consensus_of_others, parity, parity_counts, parity_scores
from ....metrics.stages import SCHEMES
from ...store import epochs as stored
from ...store.database import sql
from ...store.run import Run
from ...store.tables import Tables, labelled
from ...study.file_patterns import natural_key

Hypnograms = dict[str, StageArray]


def parity_tables(run: Run) -> Tables:
    """`parity` has each device against the scorers' mean, `parity_scorers` against each one."""
    if "scorers" not in run.tables:
        return {}
    facts = run.tables["reference_nights"]
    facts = facts[facts["scorers"].fillna(0) > 1]
    subjects = pd.factorize(facts["subject"], sort=True)[0]
    schemes = {device: own[0] for device, own in stored.judged_schemes(run).items()}
    overall, each = [], []
    for device, rows in _scores(run, pd.Index(facts["night"]), schemes).items():
        nights, scorers, scores = (np.concatenate(column) for column in zip(*rows, strict=True))
        labels = {"device": device, "scheme": schemes[device]}
        overall.append(labelled(parity(scores, nights, subjects), **labels))
        for scorer in sorted(set(scorers.tolist()), key=natural_key):
            table = parity(scores[scorers == scorer], nights[scorers == scorer], subjects)
            each.append(labelled(table, **labels, scorer=scorer))
    tables = {"parity": overall, "parity_scorers": each}
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items() if parts}


def _scores(
    run: Run, nights: pd.Index, schemes: dict[str, str]
) -> dict[str, list[tuple[np.ndarray, ...]]]:
    """For each device and included night: the night's number, the scorers, and their scores."""
    included = {name: nights.isin(own.index) for name, own in stored.included_nights(run).items()}
    consensus_of = run.about["reference"]["options"].get("consensus_of")
    rows: dict[str, list[tuple[np.ndarray, ...]]] = {device: [] for device in schemes}
    for night, scorers, devices in _hypnograms(run, nights):
        names = np.array(sorted(scorers, key=natural_key))
        stages = np.stack([scorers[name] for name in names])
        others = consensus_of_others(stages, consensus_of)
        for device, scheme in schemes.items():
            if included[device][night]:
                counts = parity_counts(others, stages, devices[device])
                scores = parity_scores(counts, SCHEMES[scheme])
                rows[device].append((np.full(len(names), night), names, scores))
    return {device: own for device, own in rows.items() if own}


def _hypnograms(run: Run, nights: pd.Index) -> Iterator[tuple[int, Hypnograms, Hypnograms]]:
    """Each night's number, its scorers and its devices."""
    for part in stored.by_part(run, sql(__package__, "night_hypnograms"), nights=nights):
        held: dict[int, dict[str, Hypnograms]] = defaultdict(lambda: {"scorer": {}, "device": {}})
        keys = (part[name].to_pylist() for name in ("night", "role", "source"))
        for night, role, source, stages in zip(*keys, part["stages"], strict=True):
            held[night][role][source] = stages.values.to_numpy().astype(np.int8)
        yield from ((night, own["scorer"], own["device"]) for night, own in held.items())
