"""Heart and breathing rate from a bed or body sensor of any number of channels."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import FloatArray, TextArray
from . import breathing, heart, published
from .beat_locking import without_breaths
from .conditioning import Motion, Samples, condition
from .cycles import Cycles, Wave
from .presence import doubts
from .screening import faults

METHODS = ("default", "published")
SHORTEST_S = 10.0
# Sampling rates below which a method has no heart rate, and no breathing rate.
LOWEST_HZ = {"default": (20.0, 5.0), "published": (31.0, 1.0)}
# The share of a window that trusted intervals must cover, and by how much the rate may change
# around one that they do not cover whole: for the heart, and for breathing.
SUPPORT = {"default": ((0.75, 0.05), (0.6, 0.15)), "published": ((0.0, np.inf), (0.0, np.inf))}

_NOTHING = Cycles.joined([]), Wave.empty()


@dataclass(frozen=True, eq=False)
class Rates:
    """Beats and breaths a minute in each window: NaN where withheld, with a reason (else None).

    The reasons are outside, too short, gap, flat, clipped, rate too low, movement, nobody (no
    sign of a sleeper) and unclear. A confidence, from 0 to 1, is the share of the window that the
    rate rests on, times how sure the choice of rhythm is there. It is NaN where the rate is
    withheld, and with the published method.
    """

    hr: FloatArray
    rr: FloatArray
    hr_reason: TextArray
    rr_reason: TextArray
    hr_confidence: FloatArray = field(default_factory=lambda: np.empty(0))
    rr_confidence: FloatArray = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class Trace:
    """The waveforms that a method finds its beats and breaths on, in arbitrary units.

    The default method's are NaN where it finds no rhythm.
    """

    heart: Wave
    breathing: Wave


@dataclass(frozen=True, eq=False)
class _Found:
    beats: Cycles
    breaths: Cycles
    trace: Trace
    motion: Motion | None


def estimate_rates(
    values: ArrayLike,
    rate_hz: float,
    starts: ArrayLike,
    *,
    window_s: float = 20.0,
    method: str = "default",
) -> Rates:
    """Rates in the windows that begin `starts` seconds after the first sample.

    `values` is samples by channels, or one channel, evenly sampled, in any unit, with NaN in gaps.
    A rate is 60 over the mean interval. Beats and breaths are found once, for the whole signal, so
    a window's rate does not depend on which others are asked for.
    """
    if not window_s > 0:
        raise ValueError(f"The window must be longer than 0 s, not {window_s}.")
    samples, begins = _checked(values, rate_hz, method), np.atleast_1d(np.asarray(starts, float))
    fault = faults(samples, rate_hz, begins, window_s)
    if len(samples) < SHORTEST_S * rate_hz:
        fault[:] = "too short"
    found = _find(samples if (fault == "").any() else samples[:0], rate_hz, method)
    doubt = doubts(found.motion, found.beats, found.breaths, begins, window_s)

    def judged(
        cycles: Cycles, lowest_hz: float, support: tuple[float, float]
    ) -> tuple[FloatArray, TextArray, FloatArray]:
        rate = cycles.rate(begins, window_s)
        weak = ~cycles.supports(begins, window_s, *support)
        reason = np.where(weak, doubt, "") if rate_hz >= lowest_hz else "rate too low"
        reason = np.where(fault == "", reason, fault).astype(object)
        given = reason == ""
        reason[given] = None
        confidence = np.clip(cycles.cover(begins, window_s, cycles.confidence), 0, 1)
        return np.where(given, rate, np.nan), reason, np.where(given, confidence, np.nan)

    hr, rr = map(judged, (found.beats, found.breaths), LOWEST_HZ[method], SUPPORT[method])
    return Rates(hr[0], rr[0], hr[1], rr[1], hr[2], rr[2])


def trace(values: ArrayLike, rate_hz: float, method: str = "default") -> Trace:
    """What a method sees in an excerpt. Give it a minute or more, even to draw less."""
    samples = _checked(values, rate_hz, method)
    usable = len(samples) and (samples[1:] != samples[:-1])[np.isfinite(samples[1:])].any()
    return _find(samples if usable else samples[:0], rate_hz, method).trace


def _checked(values: ArrayLike, rate_hz: float, method: str) -> Samples:
    if method not in METHODS:
        raise ValueError(f"Unknown method {method!r}. Known methods: {', '.join(METHODS)}.")
    if not 0 < rate_hz < np.inf:
        raise ValueError(f"The sampling rate must be above 0 Hz, not {rate_hz}.")
    samples = np.asarray(values)
    samples = samples[:, None] if samples.ndim == 1 else samples
    if samples.ndim != 2 or not samples.shape[1]:
        raise ValueError(f"The values must be samples by channels, not of shape {samples.shape}.")
    return samples if samples.dtype.kind == "f" else samples.astype(float)


def _find(samples: Samples, rate_hz: float, method: str) -> _Found:
    has_heart, has_breathing = (rate_hz >= lowest for lowest in LOWEST_HZ[method])
    beats, breaths, motion = _NOTHING, _NOTHING, None
    if has_breathing and len(samples) >= SHORTEST_S * rate_hz:
        if method == "published":
            beats = published.find_beats(samples, rate_hz) if has_heart else _NOTHING
            breaths = published.find_breaths(samples, rate_hz)
        else:
            signal = condition(samples, rate_hz)
            breaths = breathing.find_breaths(signal)
            beats = without_breaths(heart.find_beats(signal), breaths) if has_heart else _NOTHING
            motion = signal.motion
    return _Found(beats[0], breaths[0], Trace(beats[1], breaths[1]), motion)
