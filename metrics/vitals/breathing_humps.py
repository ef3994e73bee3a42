"""Whether the cycles of a spectral peak are whole breaths, or two or three humps of each."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..arrays import FloatArray
from .conditioning import band_passed

RANGE_HZ = (5 / 60, 37 / 60)
HUMPS = (2, 3)
FRAME_S = 5.0
# The signs that several humps need, by humps a minute: few sleepers breathe 30 times a minute, and
# fewer 8 times.
HUMPS_A_MINUTE, NEEDED = (16, 22, 28), (1.1, 0.5, 0.3)
UNDECIDED = 0.15  # on either side of that
MOST_ODDS = 8.0


def hump_odds(
    change: FloatArray, lead_hz: FloatArray, surprise: FloatArray, rate_hz: float
) -> FloatArray:
    """Log odds that a breath has two cycles of each row's peak, and three, against one.

    `surprise` is that of the spectrum at the peak's half and third. The odds are 0 where the signs
    are weak or disagree, so that many such blocks do not add up to a decision.
    """
    locked, line = _locked(change, lead_hz, rate_hz), np.clip((surprise - 2) / 10, 0, 1)
    signs = _repeats_better(change, lead_hz, rate_hz) + 0.8 * (locked - 0.6) + 0.3 * line
    excess = signs - np.interp(60 * lead_hz, HUMPS_A_MINUTE, NEEDED)
    backed = np.clip(np.maximum(5 * (locked - 0.65), 2 * (line - 0.4)), 0, 1)
    odds = 25 * np.sign(excess) * np.maximum(np.abs(excess) - UNDECIDED, 0)
    odds = np.clip(odds, -MOST_ODDS, MOST_ODDS * backed)
    return np.where(lead_hz / HUMPS < RANGE_HZ[0], -MOST_ODDS, odds)


def _repeats_better(change: FloatArray, lead_hz: FloatArray, rate_hz: float) -> FloatArray:
    """How much better the wave repeats after two cycles, and after three, than after the others.

    Each few seconds choose their own lag, since no two breaths are equally long.
    """
    wave = band_passed(np.cumsum(change, axis=1), lead_hz / 4.5, 1.8 * lead_hz, rate_hz)
    frame, longest = round(FRAME_S * rate_hz), round(1.2 * rate_hz / RANGE_HZ[0])
    wave = np.where(change == 0, np.nan, wave).astype(np.float32)
    padded = np.pad(wave, ((0, 0), (0, longest)), constant_values=np.nan)
    reach = sliding_window_view(padded, frame + longest, axis=1)[:, ::frame]
    later = sliding_window_view(reach, frame, axis=2)
    product, energy = (np.einsum("bfls,bfls->bfl", later, one) for one in (later[:, :, :1], later))
    unlike = 1 - 2 * product / (energy + energy[..., :1] + 1e-30)
    cycles = np.arange(longest + 1) * lead_hz / rate_hz
    least = [
        np.where(np.abs(cycles - count)[:, None] < 0.35, unlike, 2).min(axis=2)
        for count in (1, *HUMPS)
    ]
    one, two, three = np.log(np.array(least) + 0.06)
    gains = np.stack([np.fmin(one, three + 0.3) - two, np.minimum(one, two) - three], axis=1)
    known = np.isfinite(gains) & np.isfinite(one)[:, None]
    return np.where(known, gains, 0).sum(axis=2) / np.maximum(known.sum(axis=2), 3)


def _locked(change: FloatArray, lead_hz: FloatArray, rate_hz: float) -> FloatArray:
    """How well the swings at the peak's half, and at its third, keep in step with it: 0 to 1.

    The humps of one breath do, however uneven the breaths are. A sway at half their rate does not.
    """
    spectrum = fft.rfft(change.astype(np.float32), 2 * change.shape[1])[
        :, : change.shape[1] // 2 + 1
    ]
    place = np.arange(spectrum.shape[1]) * rate_hz / (2 * change.shape[1]) / lead_hz
    lead, *slower = (
        fft.ifft(spectrum * np.exp(-(((place * count - 1) / width) ** 4)))
        for count, width in ((1, 0.3), (2, 0.45), (3, 0.5))
    )
    turns = np.array(
        [
            lead.conj() * np.abs(swing) * np.exp(1j * count * np.angle(swing))
            for count, swing in zip(HUMPS, slower, strict=True)
        ]
    )
    return (np.abs(turns.sum(axis=2)) / (np.abs(turns).sum(axis=2) + 1e-30)).T
