"""Evidence for each heart rate in each few seconds of a block, and tracks through it.

There are three kinds, which fail on different signals: that a second matches the signal one beat
later, that the spectrum has lines at the rate's harmonics, and that the loudness swings with it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ..arrays import BoolArray, FloatArray, IntArray
from .whitening import ENVELOPE_HZ, LOW_BAND_HZ, LOWEST_HZ, THINNING, Blocks, White

SECOND, CELL = 50, 200  # in samples, at about 50 Hz
PERIODS = np.geomspace(15, 100, 96)  # in samples: 200 to 30 a minute, 2 % apart
SCATTER = 0.05  # standard deviation of the logarithm of an interval
WEAK_MATCH = 1.5  # the correlation that is looked for, in standard deviations of noise
NOISE_MATCH = 0.85  # the mean size of a match in white noise, and a little more
STRAY = 0.1  # share of seconds that may match at no lag
KIND_WEIGHTS = np.array([0.35, 0.7, 1.3], dtype=np.float32)  # of the three kinds, in a track
BENDS = np.arange(-6, 7)  # by how many periods a track may move from cell to cell
BEND_COSTS = (0.25 * np.abs(BENDS) ** 1.5).astype(np.float32)
_LAGS = np.arange(1, 116)
_PRIOR = np.exp(-0.5 * np.minimum(np.abs(np.log(_LAGS[:, None] / PERIODS)) / SCATTER, 8) ** 2)
_PRIOR = (_PRIOR / _PRIOR.sum(axis=0)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Evidence:
    """For each block, in the bands that show its rhythm best."""

    kinds: Blocks  # blocks by cells by periods by the three kinds
    pulse: Blocks  # blocks by cells by periods: the swing at that rate alone, without harmonics
    likelihood: Blocks  # that each second repeats at each lag, against noise
    spread: Blocks  # of each second: by how much it matches at any lag more than noise would
    low: BoolArray  # the low band is clearer than the wide one
    envelope: IntArray  # the clearest one

    @classmethod
    def of(cls, white: White, *, thorough: bool) -> "Evidence":
        """Unless thorough, only every second second of the wide band is matched."""
        each = np.arange(len(white.low))
        views, skip = ((white.wide, white.low), 1) if thorough else ((white.wide,), 2)
        matched = zip(*(_likelihood(view, skip) for view in views), strict=True)
        likelihood, spread = (np.stack(part, axis=1) for part in matched)
        by_second = np.log(STRAY + (1 - STRAY) * (likelihood @ _PRIOR))
        repeats = by_second.reshape(len(each), len(views), -1, CELL // SECOND // skip, len(PERIODS))
        repeats = skip * repeats.sum(axis=3)
        view = repeats.sum(axis=2).max(axis=2).argmax(axis=1)
        live = np.maximum(white.low.any(axis=-1).sum(axis=-1), 1).astype(np.float32)[:, None, None]
        power = _frames(white.low[..., ::2], CELL // 2).sum(axis=1) * 2 / np.sqrt(live)
        spread = ndimage.uniform_filter1d(spread[each, view].repeat(skip, axis=1), 5)
        lines = power @ _comb(2, LOWEST_HZ, LOW_BAND_HZ, 0) / spread[:, 2 :: CELL // SECOND, None]
        loudness = np.log1p(_frames(white.envelopes, CELL // THINNING) / 8) * 8
        swings = loudness @ _comb(THINNING, *ENVELOPE_HZ, 2)
        band = np.square(np.maximum(swings, 0)).sum(axis=(2, 3)).argmax(axis=1)
        kinds = np.stack([repeats[each, view], lines, swings[each, band]], axis=-1)
        pulse = loudness[each, band] @ _comb(THINNING, *ENVELOPE_HZ, 9)
        return cls(
            kinds, pulse, likelihood[each, view].repeat(skip, axis=1), spread, view == 1, band
        )

    def best_track(self, rows: IntArray) -> FloatArray:
        """The period in each cell that the evidence favours."""
        return _best_track(self.kinds[rows] @ KIND_WEIGHTS)

    def tracks(self, rows: IntArray) -> FloatArray:
        """Rows by four tracks by cells.

        They are the best, the best with the blocks around, the best for the envelope alone, and the
        best that keeps clear of those.
        """
        worth = self.kinds @ KIND_WEIGHTS
        profile = ndimage.maximum_filter1d(worth, 3).mean(axis=1)
        around = ndimage.convolve1d(profile, [0.3, 0.7, 0, 0.7, 0.3], axis=0, mode="constant")
        found = [
            _best_track(each[rows]) for each in (worth, worth + around[:, None], self.kinds[..., 2])
        ]
        near = np.abs(np.log(PERIODS) - np.log(found)[..., None]).min(axis=0) < 0.1
        return np.stack([*found, _best_track(np.where(near, -10, worth[rows]))], axis=1)

    def along(self, rows: IntArray, tracks: FloatArray) -> Blocks:
        """For each cell of each track: its lines, its swings, and those at its half or third."""
        cells = rows[:, None], np.arange(tracks.shape[1])
        slower = [
            np.mean(self.pulse[*cells, _nearest(periods)] * (periods < PERIODS[-1]), axis=1)
            for periods in (2 * tracks, 3 * tracks)
        ]
        beneath = np.maximum(np.max(slower, axis=0) - 0.3, 0)[:, None]
        own = self.kinds[*cells, _nearest(tracks), 1:]
        return np.dstack([own, np.broadcast_to(beneath, tracks.shape)])

    def seeds(self, rows: IntArray, tracks: FloatArray) -> IntArray:
        """Eight positions a beat apart, where each block repeats best. -1 is outside the block."""
        prior = _PRIOR.T[_nearest(tracks).repeat(CELL // SECOND, axis=1)]
        weighted, each = self.likelihood[rows] * prior, np.arange(len(rows))
        lag = weighted.argmax(axis=-1)
        fit = np.take_along_axis(self.likelihood[rows], lag[..., None], axis=-1)[..., 0]
        best = ndimage.uniform_filter1d(np.log(fit), 7, mode="constant").argmax(axis=1)

        def lag_at(position: IntArray) -> IntArray:
            return _LAGS[lag[each, np.clip(position // SECOND, 0, lag.shape[1] - 1)]]

        chain = [best * SECOND + SECOND // 2]
        for _ in range(4):
            chain.append(chain[-1] + lag_at(chain[-1]))
        for _ in range(3):
            chain.insert(0, chain[0] - lag_at(chain[0] - lag_at(chain[0])))
        seeds = np.column_stack(chain)
        return np.where((seeds >= 0) & (seeds < lag.shape[1] * SECOND), seeds, -1)


def _best_track(worth: Blocks) -> FloatArray:
    reach, each = BENDS[-1], np.arange(len(worth))
    total = np.full((worth.shape[1], len(PERIODS) + 2 * reach, len(worth)), -np.inf, np.float32)
    before = sliding_window_view(total, len(BENDS), axis=1)
    total[0, reach:-reach] = worth[:, 0].T
    for cell in range(1, len(total)):
        options = np.subtract(
            before[cell - 1].transpose(2, 0, 1), BEND_COSTS[:, None, None], order="C"
        )
        total[cell, reach:-reach] = options.max(axis=0) + worth[:, cell].T
    track = [total[-1, reach:-reach].argmax(axis=0)]
    for earlier in before[-2::-1]:
        track.append(track[-1] + BENDS[(earlier[track[-1], each] - BEND_COSTS).argmax(axis=1)])
    return ndimage.uniform_filter1d(PERIODS[np.column_stack(track[::-1])], 3)


def _nearest(periods: FloatArray) -> IntArray:
    return np.interp(periods, PERIODS, np.arange(len(PERIODS))).round().astype(int)


def _likelihood(blocks: Blocks, skip: int) -> tuple[Blocks, Blocks]:
    """That each second repeats at each lag, and how many times noise it usually matches."""
    size = fft.next_fast_len(SECOND + len(_LAGS), real=True)
    padded = np.pad(blocks, ((0, 0), (0, 0), (0, size - SECOND)))
    onward = sliding_window_view(padded, size, axis=-1)[:, :, :: SECOND * skip]
    cross = fft.rfft(onward) * fft.rfft(onward[..., :SECOND], size).conj()
    product = fft.irfft(cross.sum(axis=1), size)
    match = product[..., 1 : len(_LAGS) + 1] / np.sqrt(np.maximum(product[..., :1], 1))
    # What matches at every lag, such as a passing tone or a sharp resonance, says nothing of any.
    spread = np.maximum(np.abs(match[..., 12:]).mean(axis=-1) / NOISE_MATCH, 1)
    return np.exp(WEAK_MATCH * match / spread[..., None] - WEAK_MATCH**2 / 2), spread


def _frames(blocks: Blocks, cell: int) -> Blocks:
    """The power spectrum of the two cells about each cell's middle."""
    padded = np.pad(blocks, ((0, 0), (0, 0), (cell // 2, cell // 2)))
    window = (np.sin(np.linspace(0, np.pi, 2 * cell)) / cell**0.5).astype(np.float32)
    frames = sliding_window_view(padded, 2 * cell, axis=-1)[:, :, ::cell]
    spectrum = fft.rfft(frames * window, 4 * cell)
    return spectrum.real**2 + spectrum.imag**2


@lru_cache
def _comb(thinning: int, low_hz: float, high_hz: float, fading: float) -> Blocks:
    """Frequencies by periods: a tooth at each harmonic, less the level about it."""
    frequency = fft.rfftfreq(4 * CELL // thinning, thinning / SECOND)[:, None, None]
    harmonic, rate_hz = np.arange(1.0, 19), SECOND / PERIODS[:, None]
    inside = (frequency >= low_hz) & (frequency <= high_hz)
    width_hz = np.hypot(0.04, 0.015 * frequency)
    tooth, level = (
        inside * np.exp(-0.5 * ((frequency - harmonic * rate_hz) / width) ** 2)
        for width in (width_hz, np.maximum(0.5 * rate_hz, width_hz))
    )
    level *= tooth.sum(axis=0) / np.maximum(level.sum(axis=0), 1e-9)
    comb = (tooth - level) @ harmonic**-fading
    return (comb / np.linalg.norm(comb, axis=0) / 1.5).astype(np.float32)
