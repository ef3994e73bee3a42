"""A model's probabilities on a 30 s grid."""

import numpy as np

from ...metrics.arrays import FloatArray, ratio
from ...metrics.stages import EPOCH_S, Stage
from ..recording import Probabilities


def probabilities_on_grid(own: Probabilities, origin: float, count: int) -> FloatArray:
    """`count` epochs from the recording's second `origin` on, by every `Stage`; NaN where unknown.

    An epoch takes the row that covers most of it, as its stage does, or the mean of shorter rows.
    """
    each = max(round(EPOCH_S / own.epoch_s), 1)
    middles = origin + (np.arange(count * each) + 0.5) * EPOCH_S / each - 0.002
    rows = np.floor(middles / own.epoch_s).astype(np.int64)
    values = own.values[rows.clip(0, len(own.values) - 1)]
    known = (rows >= 0) & (rows < len(own.values)) & ~np.isnan(values).any(axis=1)
    sums = np.where(known[:, None], values, 0).reshape(count, each, -1).sum(axis=1)
    given = known.reshape(count, each).sum(axis=1)
    wide = np.zeros((count, len(Stage)))
    wide[:, list(own.stages)] = ratio(sums, given[:, None])
    wide[2 * given < each] = np.nan
    return wide
