"""The most plausible path through time among candidate rates, and how sure each step of it is."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Costs:
    """What a path pays from one step to the next, in the unit of the merits: log odds."""

    drift: float  # the change in the logarithm of the rate that costs 1
    jump: float  # the most that any change costs, so that a real step can be followed
    entry: float  # to begin a rhythm, and again to end it
    easy_entry: float  # the same beside a movement, and at either end of the recording
    alike: float  # rates whose logarithms differ by less are the same answer


def best_path(
    rates: FloatArray, merits: FloatArray, moved: BoolArray, costs: Costs
) -> tuple[IntArray, FloatArray]:
    """For each step, the chosen column (-1 for no rhythm) and its confidence, from 0.5 to 1.

    Rates and merits are steps by candidates, with a NaN rate where there is none. A merit is
    the log odds of a candidate against no rhythm.

    The confidence compares the best path with the best one
    that gives another answer at that step, so it is 0.5 where a rate and its multiple tie.
    """
    logs = np.pad(np.log(rates), ((0, 0), (1, 0)), constant_values=np.nan)
    gains = np.pad(np.where(np.isnan(rates), -np.inf, merits), ((0, 0), (1, 0)))
    change = np.abs(logs[1:, None] - logs[:-1, :, None]) / costs.drift
    moves = np.fmin(np.minimum(change**2, change), costs.jump)
    entry = np.where(moved[1:] | moved[:-1], costs.easy_entry, costs.entry)[:, None]
    moves[:, 0], moves[:, :, 0], moves[:, 0, 0] = entry, entry, 0
    # Forwards and backwards at once: the best that the steps before, and those after, can add.
    steps = np.stack([gains[:-1, :, None] - moves, (gains[1:, :, None] - moves.mT)[::-1]], axis=1)
    reach = np.zeros((len(gains), 2, gains.shape[1], 1))
    reach[0, :, 1:] = -costs.easy_entry
    for index, step in enumerate(steps):
        np.maximum.reduce(reach[index] + step, axis=1, out=reach[index + 1, :, :, 0])
    through = reach[:, 0, :, 0] + gains + reach[::-1, 1, :, 0]
    each, chosen = np.arange(len(gains)), through.argmax(axis=1)
    same = np.abs(logs - logs[each, chosen][:, None]) < costs.alike
    same[each, chosen] = True
    margin = through[each, chosen] - np.where(same, -np.inf, through).max(axis=1)
    return chosen - 1, special.expit(margin)
