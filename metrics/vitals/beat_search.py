"""Cuts a recording into blocks, and fits beats to each at every rate that is worth trying."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft

from ..arrays import FloatArray, IntArray
from .beat_choice import Guess, guesses
from .beat_fit import Material, fit_beats
from .beat_period import CELL, PERIODS, SECOND, Evidence
from .conditioning import Block, Conditioned, blocks
from .whitening import THINNING, White, passband, whiten

BLOCK, HOP = 15, 13  # in cells of about 4 s
LEAST_CELLS = 2.4  # of a block that are not spoilt
RELATIVES = (2, 1 / 2, 3, 1 / 3)  # of the best track, which are tried whatever their evidence
QUICK_ROUNDS, ROUNDS = 2, 4
_BATCH_VALUES = 1_800_000


def search(signal: Conditioned) -> dict[Block, list[Guess]]:
    """The guesses of each block, in order. Blocks count cells, and none reaches over a turn.

    A quick fit along the best track settles a block with plain beats. The others get every rival.
    """
    cuts = signal.motion.turns_s() * signal.rate_hz / CELL
    every = blocks(-(-len(signal.spoilt) // CELL), BLOCK, HOP, cuts)
    found = dict(_batched(signal, every, thorough=False))
    doubted = [block for block, tried in found.items() if tried and not tried[0].plain]
    return found | dict(_batched(signal, doubted, thorough=True))


def _batched(
    signal: Conditioned, every: Sequence[Block], *, thorough: bool
) -> Iterator[tuple[Block, list[Guess]]]:
    size = max(_BATCH_VALUES // (1 + thorough) // (max(len(signal.values), 3) * BLOCK * CELL), 1)
    for first in range(0, len(every), size):
        batch = every[first : first + size]
        white = whiten(signal, [block.stretched(CELL) for block in batch], BLOCK * CELL)
        yield from zip(batch, _guesses(white, thorough=thorough), strict=True)


def _guesses(white: White, *, thorough: bool) -> list[list[Guess]]:
    evidence = Evidence.of(white, thorough=thorough)
    material = _material(white, evidence)
    usable = (np.sum(~white.spoilt, axis=1) >= LEAST_CELLS * CELL) & white.wide.any(axis=(1, 2))
    rows = np.flatnonzero(usable)
    rows, tracks = _rivals(evidence, rows) if thorough else (rows, evidence.best_track(rows))
    found: list[list[Guess]] = [[] for _ in usable]
    # Tracks of a like speed are fitted together.
    speed = np.log(tracks.mean(axis=1)) / np.log(1.5)
    speed = np.round(speed - np.median(speed)) if len(rows) else speed
    for group in (speed == each for each in np.unique(speed)):
        some, along = rows[group], tracks[group]
        part, seeds = material.rows(some), evidence.seeds(some, along)
        trains = fit_beats(part, along, seeds, ROUNDS if thorough else QUICK_ROUNDS)
        judged = guesses(trains, along, evidence.along(some, along), part.spoilt)
        for row, guess in zip(some, judged, strict=True):
            found[row].append(guess)
    return found


def _rivals(evidence: Evidence, rows: IntArray) -> tuple[IntArray, FloatArray]:
    """Rows and tracks: those with the most evidence, and the best one's multiples and fractions."""
    tracks = evidence.tracks(rows)
    tracks = np.concatenate([tracks, tracks[:, :1] * np.array(RELATIVES)[:, None]], axis=1)
    logs = np.log(tracks)
    twins = np.abs(logs[:, :, None] - logs[:, None]).mean(axis=-1) < 0.03
    period = tracks.mean(axis=-1)
    worth = ~np.tril(twins, -1).any(axis=-1) & (period >= PERIODS[0]) & (period <= PERIODS[-1])
    worth[:, 0] = True
    return rows[np.nonzero(worth)[0]], tracks[worth]


def _material(white: White, evidence: Evidence) -> Material:
    size = white.low.shape[-1]
    swings = white.envelopes[np.arange(len(white.low)), evidence.envelope]
    envelope = fft.irfft(fft.rfft(swings), size) * THINNING**0.5 * ~white.spoilt
    view = np.where(evidence.low[:, None, None], white.low, white.wide)
    view /= evidence.spread.repeat(SECOND, axis=1)[:, None]
    values = np.concatenate([view, envelope[:, None]], axis=1)
    bands = np.array([passband(size, white.rate_hz, limit) for limit in white.limits_hz[::-1]])
    impulse = (bands / bands.mean(axis=1, keepdims=True)).astype(np.float32)
    return Material(values, fft.rfft(values), impulse[evidence.low.astype(int)], white.spoilt)
