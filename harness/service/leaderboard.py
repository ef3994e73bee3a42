"""A benchmark's entries in order, every one on all of the benchmark's nights.

Ranking on the nights that all entries share would let one entry take nights from the others, and
ranking each on its own would reward leaving hard ones out.
"""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...metrics.arrays import FloatArray, IntArray, ratio
from ...metrics.epochs import under_scheme
from ...metrics.ranking import rank_devices
from ...metrics.stages import SCHEMES, UNSCORED, Scheme
from ...metrics.subjects import Subjects
from ..store.tables import records
from .database import Row

COUNTS_FILE = "entry.npz"
FORGIVEN_GAP = 0.1  # of a night
_FIGURES = ["note", *(f"{n}{end}" for n in ("kappa", "accuracy") for end in ("", "_low", "_high"))]


class _Entry(NamedTuple):
    result: Row
    counts: IntArray  # by night, the reference's stage and the entry's
    subjects: np.ndarray
    schemes: list[str]  # finest first


def leaderboard(results: list[Row], folder_of: Callable[[str], Path]) -> Row:
    """A board for each scheme that is some entry's finest, so that none coarsens the others."""
    entries = _labelled([_load(result, folder_of(result["run"])) for result in results])
    current = results[-1]["metrics"]["reference"] if results else None
    ranked = {k: e for k, e in entries.items() if e.result["metrics"]["reference"] == current}
    finest = {entry.schemes[0] for entry in ranked.values()}
    return {
        "boards": [
            _board({k: e for k, e in ranked.items() if name in e.schemes}, scheme)
            for name, scheme in SCHEMES.items()
            if name in finest
        ],
        # An earlier version of somnobench read the reference otherwise for these.
        "outdated": [
            {"entry": k, "run": e.result["run"]} for k, e in entries.items() if k not in ranked
        ],
    }


def _load(result: Row, folder: Path) -> _Entry:
    with np.load(folder / COUNTS_FILE) as kept:
        return _Entry(result, kept["counts"], kept["subjects"], kept["schemes"].tolist())


def _labelled(entries: list[_Entry]) -> dict[str, _Entry]:
    labelled: dict[str, _Entry] = {}
    seen = Counter[str]()
    for entry in entries:
        label = name = " ".join(filter(None, (entry.result["device"], entry.result["version"])))
        while label in labelled:
            seen[name] += 1
            label = f"{name} ({seen[name] + 1})"
        labelled[label] = entry
    return labelled


def _board(entries: dict[str, _Entry], scheme: Scheme) -> Row:
    given = {label: _with_gaps(entry.counts, scheme) for label, entry in entries.items()}
    subjects = Subjects.of(next(iter(entries.values())).subjects)
    ranking = rank_devices({label: gaps_as_mistakes(own) for label, own in given.items()}, subjects)
    coverage = {label: _coverage(own) for label, own in given.items()}
    pairs: list[Row] = records(ranking.pairs)
    for pair in pairs:
        # Large gaps widen an entry's interval, which must not buy it a tie with a better one.
        shortfall = coverage[pair["device"]] - coverage[pair["other"]]
        pair["behind_for_gaps"] = bool((shortfall > FORGIVEN_GAP).any())
        pair["tied"] = not (pair["differs"] or pair["behind_for_gaps"])
    places = [
        {"entry": label}
        | {key: entries[label].result[key] for key in ("run", "device", "version")}
        | {key: row[key] for key in _FIGURES}
        | _place(label, pairs, len(entries), defined=row["kappa"] is not None)
        | {"coverage": float(_coverage(given[label].sum(axis=0)))}
        | {"nights_missing": int((coverage[label] == 0).sum())}
        for label, row in zip(ranking.devices["device"], records(ranking.devices), strict=True)
    ]
    size = {"nights": len(subjects.index), "subjects": subjects.count}
    return {"scheme": scheme.name, **size, "entries": places, "pairs": pairs}


def _place(label: str, pairs: list[Row], count: int, *, defined: bool) -> Row:
    """In a pair, `device` has the higher kappa."""
    above = {pair["device"]: pair["tied"] for pair in pairs if pair["other"] == label}
    below = {pair["other"]: pair["tied"] for pair in pairs if pair["device"] == label}
    return {
        "rank": 1 + sum(not tied for tied in above.values()) if defined else None,
        "rank_worst": count - sum(not tied for tied in below.values()) if defined else None,
        "tied_with": [name for name, tied in (above | below).items() if tied],
    }


def _coverage(matrices: FloatArray) -> FloatArray:
    epochs = matrices.sum(axis=(-2, -1))
    return 1 - np.nan_to_num(ratio(matrices[..., -1].sum(axis=-1), epochs))


def _with_gaps(counts: IntArray, scheme: Scheme) -> FloatArray:
    """As `under_scheme` gives them, with labels too coarse for the scheme among the gaps."""
    unfit = scheme.class_index() < 0
    fitted = np.where(unfit, 0, counts)
    fitted[..., UNSCORED] = counts[..., unfit].sum(axis=-1)
    return under_scheme(fitted, scheme)[0]


def gaps_as_mistakes(matrices: FloatArray) -> FloatArray:
    """Each gap becomes the wrong answer that costs kappa most: the commonest other stage.

    No answer could have done worse, so an entry better than chance never gains by withholding one.
    """
    common = matrices.sum(axis=(0, 2))
    stages = np.arange(len(common))
    worst = np.where(stages[:, None] == stages, -1, common).argmax(axis=1)
    charged = matrices.copy()
    charged[:, stages, worst] += matrices[..., -1]
    charged[..., -1] = 0
    return charged
