"""R peaks from one ECG lead of either polarity, in any unit.

The outline is Pan and Tompkins's (1985): energy in the QRS band, a threshold that follows the
beats' height, a rule against T waves and a search back through long intervals. Here the threshold
looks both ways in time, so there is no learning phase and an artefact leaves no blind stretch.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import BoolArray, FloatArray, IntArray
from .reference_events import Events, Sensor, band, running_median, searched_back

LEAST_RATE_HZ = 50.0
WORKING_HZ = 125.0
QRS_BAND_HZ, QRS_S = (7.0, 25.0), 0.1
REFRACTORY_S, P_WAVE_S, T_WAVE_S = 0.22, 0.33, 0.42
BLOCK_S = 2.0  # holds a beat at any rate from 30 bpm
SURE, WEAK = 0.35, 0.1  # of the height of the beats nearby
CLEAR = 3.5  # times the background; peaks of Gaussian noise are about twice it
GAP_S, FLAT_S = 0.04, 2.0


def find_beats(values: ArrayLike, rate_hz: float) -> Events:
    """The R peaks of a lead sampled at 50 Hz or more, with NaN in its gaps."""
    lead = Sensor("An ECG", _r_peaks, LEAST_RATE_HZ, WORKING_HZ, 2 * BLOCK_S, GAP_S, FLAT_S)
    return lead.events(values, rate_hz)


def _r_peaks(signal: FloatArray, hz: float) -> tuple[FloatArray, BoolArray]:
    from scipy.ndimage import uniform_filter1d
    from scipy.signal import find_peaks

    qrs = band(signal, hz, *QRS_BAND_HZ)
    envelope = np.sqrt(np.abs(uniform_filter1d(qrs**2, int(QRS_S * hz) | 1)))
    level, background = _levels(envelope, hz)

    peaks = find_peaks(envelope, distance=REFRACTORY_S * hz)[0]
    block = np.minimum(peaks // int(BLOCK_S * hz), len(level) - 1)
    height = envelope[peaks]
    possible = (height > WEAK * level[block]) & ~_side_waves(peaks / hz, height)
    peaks, block, height = peaks[possible], block[possible], height[possible]
    beats = searched_back(peaks / hz, height, height > SURE * level[block])
    clear = (height > CLEAR * background[block])[beats]
    passed_over = ~beats & (height > 2 * CLEAR * background[block])
    doubted = _before_doubt(peaks[beats] / hz, peaks[passed_over] / hz)
    return _apexes(qrs, peaks[beats], hz) / hz, clear & ~doubted


def _levels(envelope: FloatArray, hz: float) -> tuple[FloatArray, FloatArray]:
    """For each block, the height of the beats around it, and its level between beats."""
    size = int(BLOCK_S * hz)
    blocks = envelope[: len(envelope) // size * size].reshape(-1, size)
    return running_median(blocks.max(axis=1), 7), np.quantile(blocks, 0.35, axis=1)


def _side_waves(times: FloatArray, height: FloatArray) -> BoolArray:
    """T waves: peaks soon after one of twice their height."""
    side = np.zeros(len(times), dtype=bool)
    side[1:] = (np.diff(times) < T_WAVE_S) & (height[1:] < height[:-1] / 2)
    return side


def _before_doubt(beats: FloatArray, passed_over: FloatArray) -> BoolArray:
    """The beats followed by a distinct peak that is no P or T wave.

    Where every other beat is several times larger, as in some bigeminy, the small ones are passed
    over and the rest is a regular rhythm at half the rate.
    """
    peaks = passed_over[passed_over < beats[-1]] if len(beats) else beats
    after = np.searchsorted(beats, peaks)
    apart = (peaks - beats[after - 1] > T_WAVE_S) & (beats[after] - peaks > P_WAVE_S)
    return np.isin(np.arange(len(beats)), after[apart] - 1)


def _apexes(qrs: FloatArray, peaks: IntArray, hz: float) -> FloatArray:
    """Where each complex has its extreme in the lead's usual direction, between samples."""
    reach = round(0.06 * hz)
    around = np.clip(peaks[:, None] + np.arange(-reach, reach + 1), 1, len(qrs) - 2)
    shapes = qrs[around]
    sign = 1 if 2 * (shapes.max(axis=1) > -shapes.min(axis=1)).sum() >= len(peaks) else -1
    top = around[np.arange(len(peaks)), (sign * shapes).argmax(axis=1)]
    before, at, after = (sign * qrs[top + step] for step in (-1, 0, 1))
    bend = np.minimum(before - 2 * at + after, -np.finfo(float).tiny)
    return top + np.clip((before - after) / 2, bend / 2, -bend / 2) / bend
