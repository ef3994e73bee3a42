"""Breaths from a thorax or abdomen belt, at 5-40 a minute, in any unit."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import BoolArray, FloatArray
from .reference_events import Events, Sensor, band, running_median, searched_back, usual_intervals

LEAST_RATE_HZ = 4.0
WORKING_HZ = 16.0
BAND_HZ = (0.03, 1.0)
BLOCK_S = 12.0  # holds a breath at any rate from 5 a minute
SURE, WEAK = 0.3, 0.1  # of the depth of the breaths nearby
SHALLOW = 0.1  # of the depth over five minutes: less is the ripple of the heart in an apnoea
CYCLES, POINTS = 12, 128
ABOVE_SLOWER, ABOVE_FASTER = 3.0, 4.0
GAP_S, FLAT_S = 0.5, 10.0


def find_breaths(values: ArrayLike, rate_hz: float) -> Events:
    """The peak of each breath in a belt sampled at 4 Hz or more, with NaN in its gaps."""
    belt = Sensor("A belt", _breaths, LEAST_RATE_HZ, WORKING_HZ, BLOCK_S + 1, GAP_S, FLAT_S)
    return belt.events(values, rate_hz)


def _breaths(signal: FloatArray, hz: float) -> tuple[FloatArray, BoolArray]:
    from scipy.signal import find_peaks

    wave = band(signal, hz, *BAND_HZ, order=3)
    size = int(BLOCK_S * hz)
    ranges = np.ptp(wave[: len(wave) // size * size].reshape(-1, size), axis=1)
    near, far = running_median(ranges, 5), running_median(ranges, 25)

    peaks, found = find_peaks(wave, prominence=0, distance=hz, wlen=2 * size)
    block, depth = np.minimum(peaks // size, len(near) - 1), found["prominences"]
    possible = depth > np.maximum(WEAK * near, SHALLOW * far)[block]
    peaks, block, depth = peaks[possible], block[possible], depth[possible]
    times = peaks[searched_back(peaks / hz, depth, depth > SURE * near[block])] / hz
    return times, _rhythmic(signal, hz, times)


def _rhythmic(signal: FloatArray, hz: float, times: FloatArray) -> BoolArray:
    """Whether the spectrum around each breath has a hump at the breathing rate.

    Filtered noise has peaks that pass for breaths, but the spectrum of noise, white or drifting,
    is level or falls: it is never higher at one rate than at both slower and faster ones.
    """
    if len(times) < 2:
        return np.zeros(len(times), dtype=bool)
    usual = usual_intervals(times)
    length = CYCLES * np.append(usual, usual[-1])
    begin = np.clip(times - length / 2, 0, np.maximum(len(signal) / hz - length, 0))
    grid = (begin[:, None] + length[:, None] * np.arange(POINTS) / POINTS) * hz
    pieces = np.interp(grid, np.arange(len(signal)), signal)
    pieces -= pieces.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(pieces * np.hanning(POINTS))) ** 2
    relative = np.arange(power.shape[1]) / CYCLES
    slower, own, faster = (
        power[:, (relative >= low) & (relative < high)].mean(axis=1)
        for low, high in ((0.3, 0.65), (0.75, 1.3), (1.5, 3.0))
    )
    return (own > ABOVE_SLOWER * slower) & (own > ABOVE_FASTER * faster)
