"""Turns blocks of any sensor's signal into white noise of a known level, plus what repeats.

After this, noise looks the same whatever its colour, scale or orientation, so one threshold tells
a heartbeat from it. Arrays are blocks by channels by samples.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from ..arrays import BoolArray, FloatArray
from .conditioning import Block, Conditioned, stacked

Blocks = NDArray[np.floating]  # single precision, for speed
Spectra = NDArray[np.complexfloating]

LOWEST_HZ = 1.0
LOW_BAND_HZ = 9.0  # a mattress passes little above this, a chest much
ENVELOPE_BANDS_HZ = ((2.0, 7.0), (5.0, 12.0), (11.0, 22.0))
ENVELOPE_HZ = (0.45, 5.0)
THINNING = 4
SMOOTHING_HZ = 2.0  # about the widest spacing of a heartbeat's harmonics, which must survive
RINGING_S = 0.28  # less than the shortest beat interval
STRONGEST_LINE = 3.0  # times the median amplitude of the spectrum
HUM = 8.0  # likewise
MOST_CHANNELS = 3
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class White:
    """Blocks whose noise has unit spectral density from 1 Hz up, and that are zero where spoilt."""

    low: Blocks  # up to 9 Hz
    wide: Blocks
    limits_hz: tuple[float, float]  # of the two
    envelopes: Blocks  # blocks by bands by every fourth sample, whitened likewise
    spoilt: BoolArray
    rate_hz: float


def whiten(conditioned: Conditioned, every: Sequence[Block], size: int) -> White:
    """Up to three uncorrelated channels of each block, and how their loudness swings."""
    blocks = stacked(conditioned.values, every, size, 0)
    spoilt = stacked(conditioned.spoilt, every, size, True)
    rate_hz, highest_hz = conditioned.rate_hz, conditioned.highest_hz
    # Second differences keep gravity, drift and breathing from leaking over the spectrum.
    change = np.diff(blocks, 2, prepend=blocks[..., :1], append=blocks[..., -1:])
    taper = _taper(spoilt, rate_hz)
    change *= taper[:, None]
    change /= np.sqrt(np.einsum("bcs,bcs->b", change, change) / size)[:, None, None] + _TINY
    spectrum: Spectra = fft.rfft(_principal(change.astype(np.float32)))
    frequency, band = fft.rfftfreq(size, 1 / rate_hz), passband(size, rate_hz, highest_hz)
    amplitude = np.abs(spectrum)
    gain = flattening(amplitude, band, round(SMOOTHING_HZ * size / rate_hz))
    clean = _without_mains(amplitude * gain, band, frequency, conditioned.recorded_hz)
    gain *= clean
    gain *= _without_ringing(amplitude * gain, band, size, round(RINGING_S * rate_hz))
    unlined = _without_lone_lines(amplitude * gain, band, round(size / rate_hz))
    spectrum *= unlined * clean
    limits_hz = min(LOW_BAND_HZ, highest_hz), highest_hz
    views = []
    for limit_hz in limits_hz:
        part = fft.irfft(spectrum * (gain * passband(size, rate_hz, limit_hz)))
        part *= ~spoilt[:, None]
        views.append(_levelled(_decorrelated(part), rate_hz, 2 * (limit_hz - LOWEST_HZ) / rate_hz))
    swings = _envelopes(spectrum * band, rate_hz, taper[:, ::THINNING])
    return White(views[0], views[1], limits_hz, swings, spoilt, rate_hz)


def _envelopes(spectrum: Spectra, rate_hz: float, taper: Blocks) -> Blocks:
    """A bed that rings need not repeat its swings from beat to beat, but their size does."""
    size, bin_hz = taper.shape[-1], rate_hz / THINNING / taper.shape[-1]
    bands = []
    for low_hz, high_hz in ENVELOPE_BANDS_HZ:
        bins = np.arange(round(low_hz / bin_hz), round(high_hz / bin_hz), dtype=np.float32)
        swing = fft.ifft(spectrum[..., int(bins[0]) : int(bins[-1]) + 1] / bins, size)
        bands.append(np.sqrt(np.sum(swing.real**2 + swing.imag**2, axis=1)))
    good, width = (taper > 0.99).astype(np.float32)[:, None], round(2 * rate_hz / THINNING)
    loud = np.stack(bands, axis=1) * good
    usual = _smoothed(loud, width) / np.maximum(_smoothed(good, width), 1e-3)
    heard = good * (usual > 1e-9)
    swings = fft.rfft(np.minimum(loud / np.maximum(usual, 1e-9) - 1, 2) * heard)
    frequency = np.arange(swings.shape[-1]) * bin_hz
    band = (frequency > ENVELOPE_HZ[0]) & (frequency < ENVELOPE_HZ[1])
    white = fft.irfft(swings * flattening(np.abs(swings), band, round(1 / bin_hz)))
    return white * heard * np.sqrt(good.sum(axis=-1, keepdims=True) * 0.674)  # Γ(1.25) ** 4


def passband(samples: int, rate_hz: float, highest_hz: float) -> BoolArray:
    frequency = fft.rfftfreq(samples, 1 / rate_hz)
    return (frequency >= LOWEST_HZ) & (frequency <= highest_hz)


def _taper(spoilt: BoolArray, rate_hz: float) -> Blocks:
    width = round(rate_hz / 3) | 1
    good = ndimage.minimum_filter1d(~spoilt, width, mode="constant").astype(np.float32)
    return ndimage.uniform_filter1d(good, width, mode="constant")


def _principal(blocks: Blocks) -> Blocks:
    """The strongest principal components. One that is only rounding error becomes zero."""
    # Differences stress the fastest noise, which must not decide which of many channels are kept.
    many = blocks.shape[1] > MOST_CHANNELS
    heard = _smoothed(blocks, 5) if many else blocks
    power, axes = np.linalg.eigh(heard @ heard.mT)
    axes *= (power > 1e-5 * power[:, -1:])[:, None]
    return axes[..., -MOST_CHANNELS:].mT @ blocks


def _decorrelated(blocks: Blocks) -> Blocks:
    power, axes = np.linalg.eigh(blocks @ blocks.mT / blocks.shape[-1])
    gain = (power > 1e-3 * power[:, -1:]) / np.sqrt(np.maximum(power, _TINY))
    return (axes * gain[:, None]).mT @ blocks


def flattening(amplitude: Blocks, band: BoolArray, width: int) -> Blocks:
    """One over a spectrum's smoothed level. Roots keep a line from raising the level about it."""
    inside = band.astype(np.float32)
    level = _smoothed(np.sqrt(amplitude) * inside, width)
    return (inside * _smoothed(inside, width) / np.maximum(level, 1e-6)) ** 2


def _median(amplitude: Blocks, band: BoolArray) -> Blocks:
    inside = amplitude[..., np.flatnonzero(band)[::3]]
    return np.sort(inside)[..., inside.shape[-1] // 2, None]


def _without_mains(
    amplitude: Blocks, band: BoolArray, frequency: FloatArray, recorded_hz: float
) -> BoolArray:
    """Hum and two harmonics, if it shows. Sampled at 62.5 Hz, 60 Hz looks like a pulse of 150."""
    harmonic, kept = np.arange(1, 4)[:, None], np.ones((len(amplitude), 1, len(band)), dtype=bool)
    least = np.maximum(HUM * _median(amplitude, band)[..., 0], 0.9 * amplitude.max(axis=-1))
    for hum_hz in 50 * harmonic, 60 * harmonic:
        alias_hz = np.abs(hum_hz - recorded_hz * np.round(hum_hz / recorded_hz))
        lines = np.abs(frequency - alias_hz) < 0.05 + 0.03 * harmonic
        humming = np.any(amplitude[..., lines[0]].max(axis=-1, initial=0) > least, axis=1)
        kept[humming] &= ~lines.any(axis=0)
    return kept


def _without_ringing(amplitude: Blocks, band: BoolArray, size: int, order: int) -> Blocks:
    """The gain that leaves what `order` samples do not predict (Yule-Walker): no resonance."""
    usual = _median(amplitude, band)
    power = np.where(band, np.minimum(amplitude, STRONGEST_LINE * usual), usual) ** 2
    angle = 2 * np.pi / size * np.outer(np.arange(len(band)), np.arange(order + 1))
    cosines = np.cos(angle).astype(np.float32)
    lagged = (power @ cosines - (power[..., :1] + power[..., -1:] * cosines[-1]) / 2).astype(float)
    lagged[..., 0] = lagged[..., 0] * 1.0001 + _TINY
    toeplitz = lagged[..., np.abs(np.arange(order)[:, None] - np.arange(order))]
    weights = np.linalg.solve(toeplitz, lagged[..., 1:, None])[..., 0]
    error = np.insert(-weights, 0, 1, axis=-1).astype(np.float32)
    return np.sqrt((error @ cosines.T) ** 2 + (error @ np.sin(angle).astype(np.float32).T) ** 2)


def _without_lone_lines(amplitude: Blocks, band: BoolArray, spacing: int) -> Blocks:
    """No line far above both the noise and the third highest: a fan has few, a pacemaker many."""
    tops = np.maximum.reduceat(amplitude, np.arange(0, len(band), spacing // 3), axis=-1)
    third = np.sort(tops * (tops == ndimage.maximum_filter1d(tops, 3)))[..., -3:-2]
    most = np.maximum(third, STRONGEST_LINE * _median(amplitude, band))
    return most / np.maximum(np.maximum(amplitude, most), 1e-6)


def _smoothed(values: Blocks, width: int) -> Blocks:
    return ndimage.uniform_filter1d(ndimage.uniform_filter1d(values, width), width)


def _levelled(blocks: Blocks, rate_hz: float, variance: float) -> Blocks:
    """That variance over every 2 s, so that no loud moment outweighs the rest. Silence stays."""
    live = np.maximum(blocks.any(axis=-1).sum(axis=-1), 1).astype(np.float32)[:, None]
    power = np.einsum("bcs,bcs->bs", blocks, blocks) / live
    width = round(2 * rate_hz)
    heard = np.maximum(ndimage.uniform_filter1d((power > 0).astype(np.float32), width), 1e-3)
    level = ndimage.uniform_filter1d(power, width) / heard
    return blocks * np.sqrt(variance / np.maximum(level, 0.25))[:, None]
