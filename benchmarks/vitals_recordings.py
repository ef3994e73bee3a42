"""The public recordings that the vitals benchmarks use, and variants of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import resample_poly

from somnobench.adapters.options import Options
from somnobench.adapters.rigs.reading import read_signal
from somnobench.metrics.arrays import FloatArray
from somnobench.metrics.vitals.ecg import find_beats

SIGNALS = Path(__file__).resolve().parents[2] / "shared" / "data" / "signals"
FSR_HZ = 172.14
SLAT_BPM = 88  # by the autocorrelation of its envelope: the recording has no ECG


@dataclass(frozen=True)
class Recording:
    """A real signal, its ECG's beats, and the span in which the subject is in place."""

    values: FloatArray
    rate_hz: float
    beats_s: FloatArray
    span_s: tuple[float, float]

    def resampled(self, rate_hz: float) -> "Recording":
        step = Fraction(rate_hz / self.rate_hz).limit_denominator(200)
        centred = self.values - self.values.mean(axis=0)
        values = resample_poly(
            centred, *step.as_integer_ratio(), window=("kaiser", 10), padtype="edge"
        )
        return replace(self, values=values, rate_hz=self.rate_hz * float(step))

    def played_at(self, bpm: float) -> "Recording":
        slower = 60 / float(np.median(np.diff(self.beats_s))) / bpm
        span_s = self.span_s[0] * slower, self.span_s[1] * slower
        return Recording(self.values, self.rate_hz / slower, self.beats_s * slower, span_s)

    def with_noise(self, size: float, seed: int) -> "Recording":
        """White noise of `size` times the median step from sample to sample."""
        step = np.median(np.abs(np.diff(self.values, axis=0)))
        noise = np.random.default_rng(seed).normal(0, size * step, self.values.shape)
        return replace(self, values=self.values + noise)

    def variants(self) -> Iterator[tuple[str, "Recording"]]:
        for rate_hz in 25, 50, 62.5, 100:
            yield f"at {rate_hz} Hz", self.resampled(rate_hz)
        for bpm in 46, 60, 115, 138:
            yield f"played at {bpm} bpm", self.played_at(bpm)
        if self.values.shape[1] > 1:
            for axis, values in zip("xyz", self.values.T, strict=True):
                yield f"{axis} alone", replace(self, values=values[:, None])


def load(path: Path, kind: str, rate_hz: float | None = None) -> tuple[FloatArray, float]:
    signal = read_signal(path, Options(format=kind, rate_hz=rate_hz))[0]
    return signal.values.astype(float), signal.rate_hz


def fsr_bed(folder: Path, name: str) -> Recording:
    sync = pd.read_csv(folder / "sync.csv", index_col="file").loc[f"{name}.txt"].to_dict()
    ecg = pd.read_csv(folder / f"{name}.csv")
    stamps = ecg["UNIX Timestamp"].to_numpy()
    beats = find_beats(ecg["ECG"], 1e9 * (len(ecg) - 1) / (stamps[-1] - stamps[0])).times
    span_s = sync["bed_entry_s"] + 10, sync["bed_exit_s"] - 10
    return Recording(*load(folder / f"{name}.txt", "fsr", FSR_HZ), beats + sync["lag_s"], span_s)


def chest(folder: Path) -> Recording:
    values, rate_hz = load(folder / "Vp01.csv.gz", "accelerometer")
    beats = find_beats(pd.read_csv(folder / "Vp01.csv.gz")["ecg"], rate_hz).times
    return Recording(values, rate_hz, beats, (0, len(values) / rate_hz))


def slat(folder: Path) -> Recording:
    """Its beats are a stand-in at an even pace. The sensor is handled before and after the span."""
    values, rate_hz = load(folder / "1_Stave_supine_static.csv.gz", "accelerometer")
    return Recording(values, rate_hz, np.arange(0, 95, 60 / SLAT_BPM), (18, 80))
