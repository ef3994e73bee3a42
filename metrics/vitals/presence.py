"""Why a window has too few beats or breaths: movement, an empty bed, or an unclear signal."""

import numpy as np

from ..arrays import BoolArray, FloatArray, TextArray
from .conditioning import MOVEMENT, Motion
from .cycles import Cycles
from .screening import share

STEADY = 1.5  # unrest that sensor noise stays below
AROUND_S = 20.0
QUIETER = 0.7  # than with the sleeper, if they have left unnoticed
LOUDER = 2.0  # than the quietest minutes, if the bed cannot be empty


def doubts(
    motion: Motion | None, beats: Cycles, breaths: Cycles, starts: FloatArray, window_s: float
) -> TextArray:
    """For each window: movement, nobody or unclear."""
    reason = np.full(len(starts), "unclear", dtype=object)
    if motion is not None:
        around = starts - AROUND_S, window_s + 2 * AROUND_S
        rhythm = Cycles.joined([beats, breaths])
        signs = (motion.unrest > STEADY) | _occupied(motion, rhythm)
        reason[(rhythm.cover(*around) == 0) & (share(signs, motion.step_s, *around) < 0.02)] = (
            "nobody"
        )
        reason[share(motion.unrest > MOVEMENT, motion.step_s, starts, window_s) > 0.05] = "movement"
    return reason


def _occupied(motion: Motion, rhythm: Cycles) -> BoolArray:
    """Nobody gets up without moving, so a rhythm speaks for all the time between two movements."""
    time, usual = (
        np.arange(len(motion.usual), dtype=float) * motion.step_s,
        np.nan_to_num(motion.usual),
    )
    if not usual.any():
        return np.zeros(len(time), dtype=bool)
    stretch = np.searchsorted(motion.turns_s(), time)
    heard = rhythm.cover(time, motion.step_s) > 0
    count = np.bincount(stretch, heard)
    level = np.bincount(stretch, heard * usual) / np.maximum(count, 1)
    stayed = (count * motion.step_s >= AROUND_S)[stretch] & (usual > QUIETER * level[stretch])
    return stayed | (usual > LOUDER * np.quantile(usual[usual > 0], 0.01))
