"""Steps that come before any rate: bridging gaps, resampling, finding movement, cutting blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, ndimage, signal

from ..arrays import BoolArray, FloatArray, IntArray
from .reference_events import bridged, spans

Samples = NDArray[np.floating]
Item = TypeVar("Item", bound=np.generic)

WORKING_HZ = 50.0
MOVEMENT = 3.0  # of unrest
USUAL_S = 60.0
LONGEST_BRIDGE_S = 0.2
TURN_S = 3.0  # after a movement this long, beats and breaths may have another shape


@dataclass(frozen=True, eq=False)
class Motion:
    """The vibration above 2 Hz, in steps of about a quarter of a second."""

    step_s: float
    usual: FloatArray  # its amplitude in the minute around; NaN in a gap
    unrest: FloatArray  # its amplitude over the usual one

    def turns_s(self) -> FloatArray:
        """The middle of each long movement."""
        moving = ndimage.maximum_filter1d(self.unrest > MOVEMENT, 5)
        return spans(moving, 1 / self.step_s, TURN_S + 2).mean(axis=1)


@dataclass(frozen=True, eq=False)
class Conditioned:
    """Channels by samples without NaN, and the samples that movement or a gap has spoilt."""

    values: FloatArray
    rate_hz: float
    recorded_hz: float
    spoilt: BoolArray
    motion: Motion

    @property
    def highest_hz(self) -> float:
        return 0.45 * min(self.rate_hz, self.recorded_hz)


@dataclass(frozen=True)
class Block:
    """Samples that are analysed together, and those among them whose result is kept."""

    first: int
    stop: int
    own_first: int
    own_stop: int

    @property
    def span(self) -> slice:
        return slice(self.first, self.stop)

    def paste(self, part: Samples, whole: FloatArray) -> None:
        """Write what is kept of the block's wave into the recording's."""
        own = whole[self.own_first : self.own_stop]
        own[:] = part[self.own_first - self.first :][: len(own)]

    def stretched(self, factor: int) -> "Block":
        return Block(*(factor * edge for edge in vars(self).values()))


def blocks(samples: int, length: int, hop: int, cuts: ArrayLike = ()) -> list[Block]:
    """Overlapping blocks, each keeping the samples nearest to its centre.

    None reaches over a cut, so a stretch shorter than `length` is one short block.
    """
    every = []
    edges = np.unique(np.clip(np.round(np.append(cuts, [0, samples])), 0, samples).astype(int))
    for begin, end in pairwise(edges.tolist()):
        size = min(length, end - begin)
        count = -((size + begin - end) // hop) + 1
        firsts = np.linspace(begin, end - size, count).round().astype(int).tolist()
        borders = [begin, *((a + b + size) // 2 for a, b in pairwise(firsts)), end]
        every += [
            Block(first, first + size, *own)
            for first, own in zip(firsts, pairwise(borders), strict=True)
        ]
    return every


def stacked(values: NDArray[Item], every: Sequence[Block], length: int, fill: Any) -> NDArray[Item]:
    """The blocks along a new first axis, the short ones filled up."""
    rows = np.full((len(every), *values.shape[:-1], length), fill, dtype=values.dtype)
    for row, block in zip(rows, every, strict=True):
        part = values[..., block.span]
        row[..., : part.shape[-1]] = part
    return rows


def centred(channel: Samples) -> FloatArray:
    """One channel less its mean, with straight lines across its gaps."""
    filled = bridged(channel.astype(float))
    filled -= filled.mean()
    return filled


def missing(values: Samples) -> BoolArray:
    """Samples that a channel lacks. A channel that is mostly empty does not count."""
    lacking = [~np.isfinite(channel) for channel in values.T]
    fewest = min(np.count_nonzero(lacks) for lacks in lacking)
    return np.any([lacks for lacks in lacking if lacks.sum() <= (fewest + len(values)) / 2], axis=0)


def condition(values: Samples, rate_hz: float) -> Conditioned:
    """The signal at about 50 Hz, whatever its own rate."""
    step = Fraction(rate_hz / WORKING_HZ).limit_denominator(max(8, round(100 / rate_hz)))
    channels = np.array([_resampled(_sensed(channel), step) for channel in values.T])
    working_hz = rate_hz / float(step)
    bridge = max(round(LONGEST_BRIDGE_S * rate_hz), 1) | 1
    gap = missing(values)
    if gap.any():
        gap = ndimage.maximum_filter1d(ndimage.minimum_filter1d(gap, bridge), bridge + 2)
        gap = gap[np.minimum(np.arange(channels.shape[1]) * float(step), len(gap) - 1).astype(int)]
    else:
        gap = np.zeros(channels.shape[1], dtype=bool)
    motion, moving = _motion(channels, working_hz, gap)
    return Conditioned(channels, working_hz, rate_hz, moving | gap, motion)


def band_passed(
    values: FloatArray,
    low_hz: float | FloatArray,
    high_hz: float | FloatArray,
    rate_hz: float,
    order: int | FloatArray = 2,
) -> FloatArray:
    """As by Butterworth filters run both ways. Each row may have its own band and upper order."""
    frequency = np.arange(values.shape[-1]) * rate_hz / (2 * values.shape[-1])
    rise = frequency**4 / (frequency**4 + low_hz**4)
    return fft.idct(fft.dct(values) * (rise / (1 + (frequency / high_hz) ** (2 * order))))


def touches(mask: BoolArray, first: IntArray, last: IntArray) -> BoolArray:
    """Whether the mask is set anywhere from each first to each last position."""
    count = np.concatenate([[0], np.cumsum(mask)])
    return count[last + 1] > count[first]


def _sensed(channel: Samples) -> FloatArray:
    """A counter or a clock only rises. It becomes zero, or its rounding would pass for a rhythm."""
    rises, falls = (
        np.count_nonzero(moves(channel[1:], channel[:-1])) for moves in (np.greater, np.less)
    )
    return np.zeros(len(channel)) if falls < 0.01 * rises else centred(channel)


def _resampled(channel: FloatArray, step: Fraction) -> FloatArray:
    if step == 1:
        return channel
    # A weaker window leaves images of a large slow signal, which look like a steady vibration.
    up, down = step.denominator, step.numerator
    return signal.resample_poly(channel, up, down, window=("kaiser", 12.0), padtype="edge")


def _motion(channels: FloatArray, rate_hz: float, gap: BoolArray) -> tuple[Motion, BoolArray]:
    """The vibration over 1.5 s, which holds a beat at any rate, and the samples of movement."""
    high_pass = signal.butter(4, 2, "highpass", fs=rate_hz, output="sos")
    power = sum(signal.sosfilt(high_pass, channel - channel[0]) ** 2 for channel in channels)
    cell = max(round(rate_hz / 4), 1)
    edges = np.arange(0, len(gap), cell)
    brief = np.add.reduceat(power, edges)
    level = ndimage.convolve1d(brief, np.ones(6))
    known = ~np.logical_or.reduceat(gap, edges)
    usual = np.full(len(edges), np.nan)
    usual[known] = ndimage.median_filter(level[known], round(4 * USUAL_S), mode="reflect")
    usual += 1e-12 * level.max() + 1e-300
    unrest = np.sqrt(np.nan_to_num(level / usual))
    # A knock raises the level for 1.5 s, but spoils only the moments that are loud themselves.
    moving = (unrest > MOVEMENT) & ndimage.maximum_filter1d(brief > usual, 3)
    return Motion(cell / rate_hz, np.sqrt(usual), unrest), np.repeat(moving, cell)[: len(gap)]
