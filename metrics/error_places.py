"""Where in the night a device's wrong epochs lie."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .arrays import FloatArray, IntArray, StageArray, ratio
from .stages import EPOCH_S
from .subjects import Subjects, jackknife_estimate

HOUR = 3600 // EPOCH_S
CHANGE_EDGES_MIN = (0, 0.5, 1, 2, 5, 10)


def distance_from_change(classes: StageArray) -> FloatArray:
    """Minutes between each epoch and the nearest change of class: 0 for the two that touch it.

    A negative class is unscored, and no change is seen across it. Infinite without any change.
    """
    scored = classes >= 0
    changes = np.flatnonzero((np.diff(classes) != 0) & scored[1:] & scored[:-1]) + 1
    edges, epoch = np.array([-np.inf, *changes, np.inf]), np.arange(len(classes))
    after = np.searchsorted(edges, epoch, side="right")
    return np.minimum(epoch - edges[after - 1], edges[after] - epoch - 1) * EPOCH_S / 60


def error_places(
    nights: Sequence[tuple[StageArray, StageArray]], subjects: Subjects
) -> pd.DataFrame:
    """The share of epochs that are wrong, by `hour` in bed and by minutes from a `change`.

    A night is the reference's classes and the device's, negative where unscored. Changes are the
    reference's. A bin runs from its `edge` to the next; the last is open. The last hour is that in
    which the median night ends, so that no bin rests on a few long nights.
    """
    hours = int(np.ceil(np.median([len(reference) for reference, _ in nights]) / HOUR))
    edges = {"hour": np.arange(hours, dtype=float), "change": np.array(CHANGE_EDGES_MIN)}
    counts = {by: np.zeros((len(nights), len(own), 2)) for by, own in edges.items()}
    for row, (reference, device) in enumerate(nights):
        both = (reference >= 0) & (device >= 0)
        places = np.arange(len(both)) / HOUR, distance_from_change(reference)
        for (by, own), place in zip(edges.items(), places, strict=True):
            bins: IntArray = np.searchsorted(own, place[both], side="right") - 1
            for column, weights in enumerate(((reference != device)[both], None)):
                counts[by][row, :, column] = np.bincount(bins, weights, minlength=len(own))
    tables = []
    for by, own in counts.items():
        wrong = jackknife_estimate(lambda n: ratio(n[..., 0], n[..., 1]), subjects.sums(own))
        columns = {"place": by, "edge": edges[by], "epochs": own[..., 1].sum(axis=0).astype(int)}
        tables.append(pd.DataFrame(columns | wrong.clipped(0, 1).columns("wrong")))
    return pd.concat(tables, ignore_index=True)
