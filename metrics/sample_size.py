"""The subjects that a study needs to pass a criterion: one night each, normal differences."""

from bisect import bisect_left
from functools import partial
from typing import Literal

import numpy as np
from scipy.special import chdtri, ndtr

from .subjects import t_quantile
from .unseen import LEAST_SUBJECTS, limit_reach, mean_reach
from .verdicts import MOST_SUBJECTS

Claim = Literal["bias", "loa"]
_QUANTILES = (np.arange(400) + 0.5) / 400


def power(
    claim: Claim, subjects: int, *, margin: float, sd: float, bias: float = 0, gross: float = 0
) -> float:
    """The chance that the bias, or both limits, pass within +-margin. `gross` is as in `unseen`.

    Either is the event |mean| + reach(s) <= margin. The mean is normal and independent of the
    sample's SD s, so its chance is averaged over the distribution of s.
    """
    root, freedom = subjects**0.5, subjects - 1
    spread = sd * np.sqrt(chdtri(freedom, _QUANTILES) / freedom)
    if claim == "bias":
        reach = np.maximum(t_quantile(freedom) * spread / root, mean_reach(gross, subjects))
    else:
        reach = limit_reach(spread, gross, subjects)
    room = np.maximum(margin - reach, 0)
    return float(np.mean(ndtr((room - bias) * root / sd) - ndtr((-room - bias) * root / sd)))


def subjects_needed(
    claim: Claim,
    *,
    margin: float,
    sd: float,
    bias: float = 0,
    wanted: float = 0.8,
    gross: float = 0,
) -> int | None:
    """The fewest that give the `wanted` power; None where the truth is at or past the margin."""
    sizes = range(LEAST_SUBJECTS, MOST_SUBJECTS)
    chance = partial(power, claim, margin=margin, sd=sd, bias=bias, gross=gross)
    first = bisect_left(sizes, True, key=lambda size: chance(size) >= wanted)
    return sizes[first] if first < len(sizes) else None


def sd_at_most(sd: float, subjects: int, confidence: float) -> float:
    """The upper confidence bound of an SD that a pilot study of so many subjects found."""
    return sd * float(np.sqrt((subjects - 1) / chdtri(subjects - 1, confidence)))
