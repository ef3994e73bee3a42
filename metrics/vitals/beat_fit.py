"""Learns the shape of a heartbeat and finds its repeats, in many whitened blocks at once.

The model is one shape, repeated at intervals that scatter about a track, in white noise. Shape
and times are fitted in turn. Arrays have a row for each fit, and -1 is no beat.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ..arrays import BoolArray, FloatArray, IntArray
from .beat_period import CELL
from .whitening import Blocks, Spectra

HALF = 15  # samples of the shape on either side of a beat: 0.6 s in all
SCATTER, LEAST_SCATTER = 0.07, 0.03  # standard deviation of the logarithm of an interval
REACH = 1.3  # an interval is within this factor of the track


@dataclass(frozen=True, eq=False)
class Material:
    """The blocks to fit, with the envelope as their last channel."""

    values: Blocks
    spectrum: Spectra
    impulse: Blocks  # the spectrum of a peak of height 1 in each block's band
    spoilt: BoolArray

    def rows(self, index: IntArray) -> "Material":
        return Material(*(whole[index] for whole in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Trains:
    """The beats of each fit, in order and after any -1."""

    position: IntArray
    heard: BoolArray  # the beat is there, and not spoilt
    match: Blocks  # with the mean of the others, in standard deviations of noise
    wave: Blocks  # the output of the matched filter


def fit_beats(material: Material, tracks: FloatArray, seeds: IntArray, rounds: int) -> Trains:
    """Fit each block, starting from its `seeds`. The tracks should be of similar periods."""
    padded = np.pad(material.values.mT, ((0, 0), (HALF, 3 * HALF + 1), (0, 0)))
    channels, samples = material.values.shape[1:]
    around = sliding_window_view(padded.reshape(len(padded), -1), (2 * HALF + 1) * channels, axis=1)
    period = tracks.mean(axis=1, keepdims=True)
    inside = np.abs(np.arange(-HALF, HALF + 1)) < period / 2
    inside = inside.repeat(channels, axis=1).astype(np.float32)
    rows, beats, clear = np.arange(len(padded))[:, None], seeds, ~material.spoilt

    def cut(beats: IntArray) -> tuple[BoolArray, Blocks, Blocks, Blocks]:
        """Which beats are heard, their pieces of signal, the sum of those, and their energies."""
        heard = (beats >= 0) & clear[rows, beats]
        pieces = around[rows, np.where(heard, beats, samples + 2 * HALF) * channels]
        pieces *= inside[:, None]
        return heard, pieces, pieces.sum(axis=1), np.einsum("bks,bks->bk", pieces, pieces)

    for round_ in range(rounds):
        if round_ < min(2, rounds - 1):
            beats = _centred(padded[:, HALF : HALF + samples], beats, round(period.mean()))
        heard, _, total, energies = cut(beats)
        wave, repeating = _matched(material, beats, heard, total, energies)
        centre, scatter = _rhythm(beats, heard, tracks) if round_ > 1 else (tracks, SCATTER)
        beats = _best_train((wave - repeating / 2) * clear, centre, scatter)
    heard, pieces, total, energies = cut(beats)
    shared = (pieces @ total[..., None])[..., 0]
    others = np.sum(total**2, axis=1, keepdims=True) - 2 * shared + energies
    return Trains(beats, heard, (shared - energies) / np.sqrt(np.maximum(others, 1e-3)), wave)


def _matched(
    material: Material, beats: IntArray, heard: BoolArray, total: Blocks, energies: Blocks
) -> tuple[Blocks, Blocks]:
    """The blocks filtered with their mean beat, and the height that a true beat has in that."""
    count = np.maximum(heard.sum(axis=1), 1).astype(np.float32)[:, None]
    shape = np.zeros_like(material.values)
    mean = (total / count).reshape(len(total), 2 * HALF + 1, -1)
    shape[..., np.arange(HALF, -HALF - 1, -1)] = mean.mT
    # A beat matches its own share of the mean, which would hold it where it is.
    own = np.zeros_like(shape[:, 0])
    np.put_along_axis(own, beats, energies / count, axis=1)
    product = np.sum(material.spectrum * fft.rfft(shape), axis=1) - fft.rfft(own) * material.impulse
    energy = np.sum(mean**2, axis=(1, 2))[:, None]
    repeating = np.maximum(energy - energies.sum(axis=1, keepdims=True) / count**2, 0.1 * energy)
    trust = repeating / np.maximum(energy, 1e-6)
    return trust * fft.irfft(product), trust * repeating


def _centred(white: Blocks, beats: IntArray, period: int) -> IntArray:
    """The beats, all moved so that the shape takes in the strongest part of the cycle."""
    offsets, last = np.arange(period) - period // 2, white.shape[1] - 1
    first = beats + offsets[0]
    whole = (first >= 0) & (first + period <= last)
    around = sliding_window_view(white.reshape(len(white), -1), period * white.shape[2], axis=1)
    pieces = around[np.arange(len(white))[:, None], first * whole * white.shape[2]]
    cycle = (whole[:, None].astype(np.float32) @ pieces).reshape(len(white), period, -1)
    window = np.hanning(min(2 * HALF + 1, period - 1 | 1))
    energy = ndimage.convolve1d(np.sum(cycle**2, axis=-1), window, mode="wrap")
    moved = beats + offsets[energy.argmax(axis=1)][:, None]
    return np.where((beats >= 0) & (moved >= 0) & (moved <= last), moved, -1)


def strays(beats: IntArray, heard: BoolArray, tracks: FloatArray) -> tuple[FloatArray, BoolArray]:
    """The logarithm of each interval over its track, and whether both its beats were heard."""
    real = heard[:, :-1] & heard[:, 1:]
    expected = np.take_along_axis(tracks, (beats[:, :-1] + beats[:, 1:]) // (2 * CELL), axis=1)
    return np.log(np.where(real, np.diff(beats) / expected, 1)), real


def _rhythm(beats: IntArray, heard: BoolArray, tracks: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each train's own track and scatter, which let an even rhythm hold faint beats in place."""
    logs, real = strays(beats, heard, tracks)
    count = np.maximum(real.sum(axis=1), 1)
    centre = (logs.sum(axis=1) / count)[:, None]
    spread = np.sum(np.abs(logs - centre) * real, axis=1) / count
    return tracks * np.exp(centre), np.clip(1.25 * spread, LEAST_SCATTER, 0.15)


def _best_train(reward: Blocks, tracks: FloatArray, scatter: FloatArray | float) -> IntArray:
    """The positions with the most reward less the cost of their intervals (Viterbi)."""
    shortest, longest = round(tracks.min() / REACH), round(tracks.max() * REACH)
    intervals = np.arange(longest, shortest - 1, -1)
    stray = np.log(intervals)[:, None] - np.log(tracks.T)[:, None]  # cells, intervals, blocks
    cost = np.where(np.abs(stray) < np.log(1.1 * REACH), 0.5 * (stray / scatter) ** 2, 1e4)
    cost, gain = cost.astype(np.float32), np.ascontiguousarray(reward.T)
    samples, blocks = gain.shape
    total = np.zeros((longest + samples, blocks), dtype=np.float32)
    earlier = sliding_window_view(total, len(intervals), axis=0)
    by_interval = earlier.transpose(2, 0, 1)
    for first in range(0, samples, shortest):
        stop = min(first + shortest, samples)
        options = np.subtract(by_interval[:, first:stop], cost[first // CELL, :, None], order="C")
        total[longest + first : longest + stop] = options.max(axis=0) + gain[first:stop]
    columns, left = np.arange(blocks), np.arange(longest, 0, -1)[:, None]
    ends = np.where(left <= 1.1 * tracks[:, -1], total[-longest:], -np.inf)
    train = [samples - longest + ends.argmax(axis=0)]
    while train[-1].max() >= 0:
        at = np.maximum(train[-1], 0)
        options = earlier[at, columns] - cost[at // shortest * shortest // CELL, :, columns]
        train.append(np.maximum(train[-1] - intervals[options.argmax(axis=1)], -1))
    return np.column_stack(train[-2::-1])
