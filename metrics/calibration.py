"""How far a model's probabilities can be believed, and how well they rank.

The epochs are gone through twice, a chunk at a time: first for the order of all probabilities, then
for sums by subject, from which the jackknife gives each interval.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .arrays import FloatArray, IntArray, ratio
from .subjects import Estimate, jackknife, jackknife_estimate, t_estimate

ALL = "ALL"
BINS = 10
KEPT = np.arange(100, 0, -5)  # percent of the epochs, the most confident first
NAMED_KEPT = (90, 80, 50)
MOST_DISTINCT = 2_000_000  # beyond these, probabilities are ranked at six decimals
ROC_POINTS = 100


class Chunk(NamedTuple):
    subject: IntArray  # from 0
    truth: IntArray  # the reference's class
    values: FloatArray  # epochs by classes; rows sum to 1


class Calibration(NamedTuple):
    calibration: pd.DataFrame
    reliability: pd.DataFrame
    roc: pd.DataFrame
    confidence: pd.DataFrame


class _Order:
    """One class's distinct probabilities, and how many of its epochs and of others have each."""

    def __init__(self) -> None:
        self.levels, self.counts, self.rounded = np.empty(0), np.empty((2, 0)), False

    def _keys(self, values: FloatArray) -> FloatArray:
        return values.round(6) if self.rounded else values

    def add(self, values: FloatArray, hits: FloatArray) -> None:
        self.rounded |= len(self.levels) + len(values) > MOST_DISTINCT
        self.levels, at = np.unique(self._keys(np.append(self.levels, values)), return_inverse=True)
        both = zip(self.counts, (1 - hits, hits), strict=True)
        self.counts = np.array([np.bincount(at, np.append(old, new)) for old, new in both])

    def at(self, values: FloatArray) -> IntArray:
        return np.searchsorted(self.levels, self._keys(values))

    def placements(self, at: IntArray, hits: FloatArray) -> FloatArray:
        """The share of the other side's epochs that each epoch is rightly ranked against."""
        below = ratio(self.counts.cumsum(axis=1) - self.counts / 2, self.counts.sum(1)[:, None])
        return np.where(hits > 0, below[0, at], 1 - below[1, at])

    def from_top(self) -> FloatArray:
        return np.asarray(self.counts[:, ::-1].cumsum(axis=1))


def squared_errors(truth: IntArray, values: FloatArray) -> FloatArray:
    """Each epoch's multiclass Brier score, from 0 to 2."""
    return np.asarray(((values - np.eye(values.shape[1])[truth]) ** 2).sum(axis=1))


def _forecasts(chunk: Chunk) -> list[tuple[FloatArray, FloatArray]]:
    """Probabilities and outcomes: of the most probable class, then of each against the rest."""
    _, truth, values = chunk
    top = values.max(axis=1), (values.argmax(axis=1) == truth).astype(float)
    return [top, *((own, (truth == at).astype(float)) for at, own in enumerate(values.T))]


def calibration_tables(
    chunks: Callable[[], Iterable[Chunk]], classes: Sequence[str], subjects: int
) -> Calibration | None:
    """None without any epoch. `chunks` is called twice."""
    names = [ALL, *classes]
    orders = [_Order() for _ in names]
    for chunk in chunks():
        for order, forecast in zip(orders, _forecasts(chunk), strict=True):
            order.add(*forecast)
    if not len(orders[0].levels):
        return None
    # Epochs of equal confidence are kept or dropped together.
    kept = orders[0].from_top().sum(axis=0)
    least = len(kept) - 1 - np.searchsorted(kept, kept[-1] * KEPT / 100 - 1e-6)
    bins = np.zeros((subjects, len(names), 3, BINS))  # epochs, probability, outcome
    terms = np.zeros((subjects, len(names), 3))  # squared error, placements of misses and of hits
    sure = np.zeros((subjects, 2, len(KEPT)))  # epochs, right ones

    def sums(who: IntArray, cell: IntArray, size: int, *weights: FloatArray) -> FloatArray:
        each = [np.bincount(who * size + cell, own, subjects * size) for own in weights]
        return np.array(each, dtype=float).reshape(-1, subjects, size).transpose(1, 0, 2)

    for chunk in chunks():
        who, ones = chunk.subject, np.ones(len(chunk.subject))
        for at, (values, hits) in enumerate(_forecasts(chunk)):
            bin = np.ceil(values * BINS - 1e-9).clip(1, BINS).astype(np.int64) - 1
            bins[:, at] += sums(who, bin, BINS, ones, values, hits)
            level = orders[at].at(values)
            placed = orders[at].placements(level, hits)
            own = (values - hits) ** 2, placed * (1 - hits), placed * hits
            terms[:, at] += sums(who, 0 * who, 1, *own)[..., 0]
            if not at:
                last = np.searchsorted(least, level, side="right") - 1
                sure += sums(who, last, len(KEPT), ones, hits)[..., ::-1].cumsum(-1)[..., ::-1]
    present = bins[:, 0, 0].any(axis=1)
    bins, terms, sure = bins[present], terms[present], sure[present]
    confidence = pd.DataFrame(
        {"percent": KEPT, "kept": sure[:, 0].sum(axis=0) / kept[-1]}
        | {"threshold": orders[0].levels[least]}
        | _accuracy_kept(sure[:, 1], sure[:, 0]).columns("accuracy")
    )
    return Calibration(
        _summary(names, bins, terms, confidence),
        _reliability(names, bins),
        pd.concat([_roc(*each) for each in zip(classes, orders[1:], strict=True)]),
        confidence,
    )


def _share(part: FloatArray, whole: FloatArray) -> Estimate:
    both = np.stack([part, whole], axis=-1)
    return jackknife_estimate(lambda t: ratio(t[..., 0], t[..., 1]), both).clipped(0, 1)


def _accuracy_kept(right: FloatArray, kept: FloatArray) -> Estimate:
    """Without a subject, the threshold would move to keep the same share of the epochs.

    The epochs that it then takes in or drops are as accurate as those around the threshold.
    """
    at_threshold = np.nan_to_num(ratio(*(np.gradient(own.sum(axis=0)) for own in (right, kept))))
    due = kept[:, :1] * kept.sum(axis=0) / kept[:, 0].sum()
    return _share(right - at_threshold * (kept - due), due)


def _summary(
    names: list[str], bins: FloatArray, terms: FloatArray, confidence: pd.DataFrame
) -> pd.DataFrame:
    epochs, hits = bins[:, :, 0].sum(axis=-1), bins[:, :, 2].sum(axis=-1)
    squares = np.column_stack([terms[:, 1:, 0].sum(axis=1) / 2, terms[:, 1:, 0]])
    scale = np.append(2, np.ones(len(names) - 1))
    brier = Estimate(*(scale * part for part in _share(squares, epochs)))

    def ece(total: FloatArray) -> FloatArray:
        return ratio(np.abs(total[..., 1, :] - total[..., 2, :]).sum(-1), total[..., 0, :].sum(-1))

    table = pd.DataFrame(
        {"stage": names, "subjects": len(bins), "epochs": epochs.sum(axis=0).astype(np.int64)}
        | brier.columns("brier")
        | jackknife_estimate(ece, bins).clipped(0, 1).columns("ece")
        | _auc(np.stack([terms[..., 1], epochs - hits, terms[..., 2], hits], -1)[:, 1:]).columns(
            "auc"
        )
    )
    for percent in NAMED_KEPT:
        row = confidence.set_index("percent").loc[percent]
        for end in ("", "_low", "_high"):
            table.loc[0, f"accuracy_at_{percent}{end}"] = row[f"accuracy{end}"]
    return table


def _auc(sums: FloatArray) -> Estimate:
    """The mean over the classes that occur, then each class.

    Either side's mean placement is the AUC, and a subject moves it through both (DeLong's
    components, summed by cluster). The interval is made on the logit scale.
    """
    total = sums.sum(axis=0)
    value = np.where(total[:, 1] > 0, ratio(total[:, 2], total[:, 3]), np.nan)
    defined = ~np.isnan(value)

    def auc(t: FloatArray) -> FloatArray:
        each = ratio(t[..., 0], t[..., 1]) + ratio(t[..., 2], t[..., 3]) - value
        mean = ratio(each[..., defined].sum(axis=-1, keepdims=True), defined.sum())
        return np.concatenate([mean, each], axis=-1)

    found, error = jackknife(auc, sums)
    inner = found.clip(1e-9, 1 - 1e-9)
    logit = t_estimate(np.log(inner / (1 - inner)), error / (inner * (1 - inner)), len(sums) - 1)
    low, high = (1 + np.tanh(np.array(logit[1:]) / 2)) / 2
    return Estimate(found, np.minimum(low, found), np.maximum(high, found))


def _reliability(names: list[str], bins: FloatArray) -> pd.DataFrame:
    epochs, stated, hits = (bins[:, :, at].reshape(len(bins), -1) for at in range(3))
    table = pd.DataFrame(
        {"stage": np.repeat(names, BINS), "bin": np.tile(np.arange(BINS) + 1, len(names))}
        | {"epochs": epochs.sum(axis=0).astype(np.int64)}
        | {"probability": ratio(stated.sum(axis=0), epochs.sum(axis=0))}
        | _share(hits, epochs).columns("observed")
    )
    return table[table["epochs"] > 0]


def _roc(name: str, order: _Order) -> pd.DataFrame:
    """Points of the curve, evenly spread along it."""
    false, true = ratio(order.from_top(), order.counts.sum(axis=1)[:, None])
    along = np.linspace(0, 2, ROC_POINTS + 1)
    at = np.unique(np.searchsorted(np.nan_to_num(false + true), along).clip(0, len(true) - 1))
    columns = {"threshold": order.levels[::-1][at], "sensitivity": true[at]}
    return pd.DataFrame({"stage": name} | columns | {"specificity": 1 - false[at]}).dropna()
