"""What speaks for and against each fit of a block, and which of its intervals to trust."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import BoolArray, FloatArray, IntArray
from .beat_fit import SCATTER, Trains, strays
from .beat_period import CELL
from .whitening import Blocks

CLEAR_MATCH = 4.0  # in standard deviations of noise
ECHO = 0.75  # a peak this high, halfway or a third between two beats, may be a beat
STEADY = 0.9  # a wave that gets this high between all beats is a machine's
# Swings of loudness count in full between the inner periods, in samples. Faster ones may be the two
# waves of one beat, and slower ones come from breathing and noise.
SWING_PERIODS = (22, 27, 72, 84)
MOST_UNEVEN = 0.6
PLAIN_MERIT = 4.0
# Log odds for each unit of a sign in one cell, as fitted by benchmarks/vitals_weights.py.
WEIGHTS = {
    "cell": -0.32,
    "beats": -0.17,  # each is free to choose its place, and gains by that even in noise
    "gain": 0.97,  # of the fit over noise alone
    "lines": 0.21,
    "swings": 0.5,
    "swings beneath": -0.08,  # at a half or a third of the rate
    "clear": -0.72,
    "jitter": -0.52,  # of faint beats: noise and knocks can be strung into an uneven rhythm
    "uneven": -0.51,
    "echo": -0.12,
    "outdone": -1.74,  # by a clear fit at another rate
}


@dataclass(frozen=True, eq=False)
class Guess:
    """A block's beats along one track."""

    position: IntArray
    trusted: BoolArray  # each interval
    wave: Blocks  # the output of the matched filter, in which a beat is 1
    periods: FloatArray  # of each cell, in samples
    signs: dict[str, FloatArray]  # of each cell
    plain: bool  # so clear that no other track need be tried


def signs_of(rivals: Sequence[Guess]) -> FloatArray:
    """Guesses by cells by signs, for the guesses of one block."""
    signs = {name: np.array([one.signs[name] for one in rivals]) for name in rivals[0].signs}
    gain, clear = (ndimage.uniform_filter1d(signs[name], 5) for name in ("gain", "clear"))
    signs["outdone"] = np.max(np.minimum(2 * clear, 1)[:, None] * (gain[:, None] - gain), axis=0)
    return np.stack([signs[name] for name in WEIGHTS], axis=-1)


def merits_of(rivals: Sequence[Guess]) -> FloatArray:
    """For each guess and cell, the log odds that these are the heart's beats."""
    if len(rivals) == 1 and rivals[0].plain:
        return PLAIN_MERIT * rivals[0].signs["cell"][None]
    return signs_of(rivals) @ list(WEIGHTS.values())


def guesses(trains: Trains, tracks: FloatArray, evidence: Blocks, spoilt: BoolArray) -> list[Guess]:
    """One for each row."""
    position, heard, match = trains.position, trains.heard, trains.match
    logs, real = strays(position, heard, tracks)
    rows, live = np.arange(len(position))[:, None], 1 - spoilt.reshape(*tracks.shape, -1).mean(-1)
    cell = (rows * tracks.shape[1] + np.maximum(position[:, 1:], 0) // CELL).ravel()

    def by_cell(values: FloatArray | BoolArray) -> FloatArray:
        sums = np.bincount(cell, (values * real).ravel(), tracks.size)
        return sums.astype(float).reshape(tracks.shape)

    size, count = np.maximum(_mean(match, heard), 0), by_cell(real)
    gain = by_cell(size * match[:, 1:] - size**2 / 2 - 0.5 * (logs / SCATTER) ** 2)
    height = np.maximum(_mean(trains.wave[rows, position], heard), 1e-6)
    wave: Blocks = np.divide(trains.wave, height, dtype=np.float32)
    half, third, two_thirds, anywhere = (
        _highest(wave, position, *shares)
        for shares in ((0.47, 0.53), (0.31, 0.36), (0.64, 0.69), (0.25, 0.75))
    )
    echo = np.maximum(half, np.minimum(third, two_thirds))
    steps = np.abs(np.diff(np.log(np.maximum(np.diff(position), 1))))
    jitter = _mean(np.minimum(steps, 0.25), real[:, 1:] & real[:, :-1])
    uneven, clear = _uneven(match, heard), np.clip(size - 2.5, 0, 2) / 2
    echoes = by_cell(echo) / np.maximum(count, 1)
    lines, swings, slower = np.moveaxis(2 * np.arcsinh(evidence / 2), -1, 0)
    strong = np.clip(_mean(swings, live) - 1, 0, 1.5)
    signs = {
        "cell": live,
        "beats": count / 4,
        "gain": np.arcsinh(gain / 8),
        "lines": lines,
        "swings": strong * np.interp(tracks, SWING_PERIODS, (0, 1, 1, 0)) * live,
        "swings beneath": slower * live,
        "clear": clear * live,
        "jitter": 10 * jitter * (1 - clear) * live,
        "uneven": uneven * live,
        "echo": clear * np.clip(echoes - 0.4, 0, 0.7) * live,
    }
    plain = (size > CLEAR_MATCH) & (uneven < 0.1) & (jitter < 0.1)
    plain &= np.all((echoes < 0.6) & ((gain > count * size**2 / 8) | (live < 1)), 1, keepdims=True)
    trusted = _trusted(trains, echo, spoilt)
    trusted &= (uneven < MOST_UNEVEN) & ((size < CLEAR_MATCH) | (_mean(anywhere, real) < STEADY))
    total, number = (ndimage.uniform_filter1d(each, 3) for each in (by_cell(logs), count))
    periods = tracks * np.exp(total / np.maximum(number, 1))
    return [
        Guess(
            position[row, first:],
            trusted[row, first:],
            wave[row],
            periods[row],
            {name: values[row] for name, values in signs.items()},
            bool(plain[row, 0]),
        )
        for row, first in enumerate(np.sum(position < 0, axis=1))
    ]


def _trusted(trains: Trains, echo: Blocks, spoilt: BoolArray) -> BoolArray:
    """Intervals clear of movement and gaps, between beats that match, and like their neighbours."""
    position, heard = trains.position, trains.heard
    real, intervals = heard[:, :-1] & heard[:, 1:], np.diff(position)

    def running(values: Blocks | IntArray, counted: BoolArray, size: int) -> FloatArray:
        filled = np.where(counted, values, _mean(values, counted))
        return ndimage.median_filter(filled, (1, size), mode="mirror")

    nearby = running(trains.match, heard, 7)
    usual = ndimage.uniform_filter1d(nearby, 9).max(axis=1, keepdims=True)
    found = heard & (trains.match > 0.45 * usual - 2)
    alike = np.abs(intervals / np.maximum(running(intervals, real, 7), 1) - 1.03) < 0.26
    # Among clear beats, a stretch that is faint or has beats between beats has another rhythm.
    between = running(echo, real, 5)
    most = np.clip(np.quantile(between, 0.25, axis=1, keepdims=True) + 0.35, 0.5, ECHO)
    echoed = ndimage.maximum_filter1d(between > most, 3) & (usual > 0.75 * CLEAR_MATCH)
    faded = (nearby[:, 1:] < 0.35 * usual) & (usual > CLEAR_MATCH)
    lost = np.take_along_axis(np.cumsum(spoilt, axis=1, dtype=np.int16), position, axis=1)
    return found[:, :-1] & found[:, 1:] & alike & ~echoed & ~faded & (np.diff(lost) == 0)


def _mean(values: Blocks | IntArray, weights: BoolArray | FloatArray) -> FloatArray:
    return (np.sum(values * weights, axis=1) / np.maximum(weights.sum(axis=1), 1))[:, None]


def _highest(wave: Blocks, position: IntArray, first: float, last: float) -> Blocks:
    """How high the wave gets between these shares of each interval."""
    shares = np.arange(first, last + 0.001, 0.02)[:, None, None]
    places = (position[:, :-1] + np.diff(position) * shares + 0.5).astype(int)
    return wave.ravel()[places + np.arange(len(wave))[:, None] * wave.shape[1]].max(axis=0)


def _uneven(match: Blocks, heard: BoolArray) -> FloatArray:
    """How much more a beat is like the second or third after it than like the next.

    It is near 0 for a heart, and large where only every second or third beat is one.
    """
    first, second, third = (
        _mean((match[:, lag:] - match[:, :-lag]) ** 2, heard[:, lag:] & heard[:, :-lag])
        for lag in (1, 2, 3)
    )
    excess = np.maximum(first - np.minimum(second, third), 0)
    return np.minimum(excess / (_mean(match, heard) ** 2 + 4), 2)
