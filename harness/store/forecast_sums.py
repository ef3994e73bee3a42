"""Stored probabilities under a scheme, and their errors by night."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ...metrics.arrays import BoolArray, FloatArray, IntArray, ratio
from ...metrics.calibration import squared_errors
from ...metrics.stages import UNSCORED, Scheme
from .probabilities import Forecasts, forecasts


def in_classes(part: Forecasts, scheme: Scheme) -> tuple[IntArray, FloatArray, BoolArray]:
    """The reference's class or -1, the classes' probabilities, and where both are known."""
    index = scheme.class_index()
    members = (index[:, None] == np.arange(len(scheme.stages))).astype(float)
    truth, values = index[part.reference].astype(np.int64), part.values @ members
    # What a model gives to "artefact" is shared out among the stages.
    spare = part.values[:, [UNSCORED]]
    values = np.where(spare > 0, ratio(values, 1 - spare), values)
    return truth, values, (truth >= 0) & ~np.isnan(values).any(axis=1)


def night_sums(store: Path, device: str, scheme: Scheme) -> pd.DataFrame:
    """By night: the epochs `owed`, those that have probabilities, and their squared errors."""
    frames = []
    for part in forecasts(store, device):
        truth, values, known = in_classes(part, scheme)
        count = partial(np.bincount, minlength=len(part.nights))
        squares = count(part.night[known], squared_errors(truth[known], values[known]))
        epochs = {"owed": count(part.night[truth >= 0]), "epochs": count(part.night[known])}
        frames.append(pd.DataFrame({"night": part.nights, **epochs, "squares": squares}))
    return pd.concat(frames)
