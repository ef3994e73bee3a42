"""Several devices on the same nights: their order, and which steps of it the data bear out.

Ranking on the nights that all devices share would let one take nights from the others, and ranking
each on its own epochs would reward leaving hard ones out. So every gap is charged as a mistake.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from .arrays import FloatArray, IntArray, ratio
from .epochs import GAPS_AS_ERRORS, multiclass_metrics, under_scheme
from .paired_tests import ALPHA, holm
from .stages import UNSCORED, Scheme
from .subjects import Subjects, jackknife, jackknife_estimate, t_estimate, two_sided_p

FORGIVEN_GAP = 0.1  # of a night


class Ranking(NamedTuple):
    devices: pd.DataFrame
    pairs: pd.DataFrame


def with_gaps(counts: IntArray, scheme: Scheme) -> FloatArray:
    """As `under_scheme` gives them, with labels too coarse for the scheme among the gaps."""
    unfit = scheme.class_index() < 0
    fitted = np.where(unfit, 0, counts)
    fitted[..., UNSCORED] = counts[..., unfit].sum(axis=-1)
    return under_scheme(fitted, scheme)[0]


def gaps_as_mistakes(matrices: FloatArray) -> FloatArray:
    """Each gap becomes the wrong answer that costs kappa most: the commonest other stage.

    No answer could have done worse, so a device better than chance never gains by withholding one.
    """
    common = matrices.sum(axis=(0, 2))
    stages = np.arange(len(common))
    return _gaps_as(matrices, np.where(stages[:, None] == stages, -1, common).argmax(axis=1))


def rank_devices(matrices: Mapping[str, FloatArray], subjects: Subjects) -> Ranking:
    """Devices by pooled kappa with gaps as mistakes, from their nights' matrices `with_gaps`.

    `rank` is 1 more than the number of devices that it is behind, and `rank_worst` the last place
    that those behind it leave open. Devices that nothing tells apart are tied.
    """
    charged = {name: subjects.sums(gaps_as_mistakes(own)) for name, own in matrices.items()}
    order = np.argsort([-_kappa(own.sum(axis=0)) for own in charged.values()], kind="stable")
    names = np.array(list(matrices), dtype=object)[order]
    sums = np.stack([charged[name] for name in names], axis=1)
    given = np.stack([matrices[name] for name in names], axis=1)
    pairs = _pairs(names, sums)
    pairs["behind_for_gaps"] = _behind_for_gaps(given, sums, subjects, pairs["p_value"].to_numpy())
    pairs["tied"] = ~(pairs["differs"] | pairs["behind_for_gaps"])
    decided = pairs[~pairs["tied"]]
    table = pd.DataFrame(
        {
            "device": names,
            "rank": [1 + (decided["other"] == name).sum() for name in names],
            "rank_worst": [len(names) - (decided["device"] == name).sum() for name in names],
            "nights": len(subjects.index),
            "subjects": subjects.count,
            **jackknife_estimate(_kappa, sums).clipped(-1, 1).columns("kappa"),
            **_as_given(subjects.sums(given)),
            "coverage": _coverage(given.sum(axis=0)),
            "nights_missing": (_coverage(given) == 0).sum(axis=0),
        }
    )
    undefined = table["kappa"].isna()
    for name in ("rank", "rank_worst"):
        table[name] = table[name].astype("Int64").mask(undefined)
    note = np.select(
        [undefined, table["kappa_low"].isna()],
        [
            "kappa is undefined: both sides give one stage throughout",
            "an interval or test needs two subjects on whom kappa is defined",
        ],
        "",
    )
    return Ranking(table.assign(note=pd.Series(note).where(note != "")), pairs)


def _as_given(sums: FloatArray) -> dict[str, FloatArray]:
    shown = {"accuracy": "accuracy", GAPS_AS_ERRORS: GAPS_AS_ERRORS, "kappa_scored": "kappa"}
    estimates = jackknife_estimate(
        lambda total: np.stack([multiclass_metrics(total)[n] for n in shown.values()], axis=-1),
        sums,
    )
    columns: dict[str, FloatArray] = {}
    for position, (column, name) in enumerate(shown.items()):
        columns |= estimates.at(position).clipped(-(name == "kappa"), 1).columns(column)
    return columns


def _gaps_as(matrices: FloatArray, answers: IntArray) -> FloatArray:
    filled = matrices.copy()
    filled[..., np.arange(len(answers)), answers] += matrices[..., -1]
    filled[..., -1] = 0
    return filled


def _coverage(matrices: FloatArray) -> FloatArray:
    epochs = matrices.sum(axis=(-2, -1))
    return 1 - np.nan_to_num(ratio(matrices[..., -1].sum(axis=-1), epochs))


def _kappa(matrix: FloatArray) -> FloatArray:
    return multiclass_metrics(matrix)["kappa"]


def _pairs(names: np.ndarray, sums: FloatArray) -> pd.DataFrame:
    """Each device against each later one: a jackknife t test of the difference in kappa."""
    first, second = np.triu_indices(len(names), 1)

    def differences(total: FloatArray) -> FloatArray:
        kappa = _kappa(total)
        return (kappa[..., first] - kappa[..., second]).round(12)

    difference, error = jackknife(differences, sums)
    p = two_sided_p(ratio(difference, error.round(12)), len(sums) - 1)
    adjusted = holm(p)
    return pd.DataFrame(
        {
            "device": names[first],
            "other": names[second],
            **t_estimate(difference, error, len(sums) - 1).columns("difference"),
            "p_value": p,
            "p_holm": adjusted,
            "differs": adjusted < ALPHA,
        }
    )


def _behind_for_gaps(
    given: FloatArray, charged: FloatArray, subjects: Subjects, p_values: FloatArray
) -> np.ndarray:
    """For each pair, whether the later device's gaps deny it a tie.

    Gaps on some nights widen an interval, which must not buy a tie with a better device. So it is
    behind if it lacks much of a night that the other scored, or if the test would tell the two
    apart had it answered, well or badly, on the epochs that it scored fewer.
    """
    first, second = np.triu_indices(given.shape[1], 1)
    coverage, gaps = _coverage(given), subjects.sums(given[..., -1].sum(axis=-1))
    large = (coverage[:, first] - coverage[:, second] > FORGIVEN_GAP).any(axis=0)
    perfect = subjects.sums(_gaps_as(given, np.arange(given.shape[2])))
    kappa = _kappa(charged.sum(axis=0))
    without = _kappa(charged.sum(axis=0) - charged)
    # Each subject's part in kappa (the jackknife's pseudo-value), and what right answers would add.
    parts = kappa + (subjects.count - 1) * (kappa - without)
    room = subjects.count * (_kappa(charged.sum(axis=0) - charged + perfect) - kappa)
    excess = np.nan_to_num(ratio(np.maximum(gaps[:, second] - gaps[:, first], 0), gaps[:, second]))
    least = np.array(p_values)
    for pair in np.flatnonzero(excess.any(axis=0) & (subjects.count > 2)):
        most = parts[:, first[pair]] - parts[:, second[pair]]
        fewest = most - excess[:, pair] * room[:, second[pair]]
        # The t statistic is largest where all the differences lie as near to one level as they can.
        levels = np.quantile([fewest, most], np.linspace(0, 1, 41))
        options = np.clip(levels[:, None], fewest, most)
        t = ratio(options.mean(axis=1), options.std(axis=1, ddof=1) / subjects.count**0.5 + 1e-12)
        least[pair] = np.fmin(least[pair], two_sided_p(max(t.max(), 0), subjects.count - 1))
    return large | ((holm(least) < ALPHA) & ~(holm(p_values) < ALPHA))
