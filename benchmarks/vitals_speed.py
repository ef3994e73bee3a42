"""Time and memory from the CSV of a simulated 8 h night at 62.5 Hz to its rates.

    python benchmarks/vitals_speed.py [HOURS [SENSOR_POSITION]]

Each method runs in a process of its own, beside a plain pandas and SciPy script of the paper's
steps. Exits 1 if `published` takes over 1.5 times that script's processor time, the default over
3 times, or either 500 MB. Imports are not timed. Needs Linux or macOS. The limits are for
S1, where the beats are plain; at S4 they are faint, and every block is fitted at several rates.
"""

import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy import ndimage, signal

from somnobench.adapters.rigs.reading import read_signal
from somnobench.fixtures.bed_signal import simulate_bed_night
from somnobench.fixtures.nights import simulate_hypnogram
from somnobench.metrics.arrays import FloatArray
from somnobench.metrics.vitals.rates import estimate_rates

MOST_SLOWDOWN = {"published": 1.5, "default": 3.0}
MOST_MEMORY_MB = 500
REPEATS = 3


def plain(path: str) -> FloatArray:
    table = pd.read_csv(path)
    rate_hz = 1 / table["time_s"].diff().median()
    axes = table[["x", "y", "z"]].to_numpy()
    axes = axes - axes.mean(axis=0)

    def band_pass(values: FloatArray, order: int, low: float, high: float) -> FloatArray:
        sections = signal.butter(order, [low, high], "bandpass", fs=rate_hz, output="sos")
        return signal.sosfiltfilt(sections, values, axis=0)

    def smooth(values: FloatArray, seconds: float) -> FloatArray:
        return ndimage.uniform_filter1d(values, round(seconds * rate_hz), axis=0)

    def rates(wave: FloatArray, spacing_s: float) -> FloatArray:
        peaks = pd.Series(signal.find_peaks(wave, distance=spacing_s * rate_hz)[0] / rate_hz)
        return 60 / peaks.diff().groupby(peaks // 20).mean().to_numpy()

    pulse = band_pass(np.linalg.norm(band_pass(axes, 6, 3, 15), axis=1), 6, 0.7, 3.25)
    rates(np.linalg.norm(smooth(band_pass(axes, 4, 0.15, 0.4), 0.5), axis=1), 0.75)
    return rates(smooth(pulse, 0.2), 0.4)


def ours(path: str, method: str) -> FloatArray:
    night = read_signal(path)[0]
    starts = np.arange(len(night.values) / night.rate_hz // 20) * 20.0
    return estimate_rates(night.values, night.rate_hz, starts, method=method).hr


def write_night(path: str, hours: str, position: str) -> None:
    rng = np.random.default_rng(0)
    stage = simulate_hypnogram(rng, round(float(hours) * 120) - 20)
    night = simulate_bed_night(rng, stage, sensor_position=position)
    table = np.column_stack([np.arange(len(night.values)) / night.rate_hz, night.values])
    np.savetxt(path, table, "%.3f,%.6f,%.6f,%.6f", header="time_s,x,y,z", comments="")


def measure_here(path: str, method: str) -> None:
    began = time.process_time()
    hr = plain(path) if method == "plain" else ours(path, method)
    seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    print(json.dumps({"seconds": seconds, "peak_mb": megabytes, "rated": np.isfinite(hr).mean()}))


def child(*arguments: str) -> bytes:
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.check_output([sys.executable, __file__, *arguments], env=one_thread)


def main(hours: str = "8", position: str = "S1") -> int:
    methods = ["plain", *MOST_SLOWDOWN]
    with TemporaryDirectory() as folder:
        path = str(Path(folder) / "night.csv")
        child("--write", path, hours, position)  # a child would inherit this process's peak memory
        runs = [
            {name: json.loads(child("--run", path, name)) for name in methods}
            for _ in range(REPEATS)
        ]
    best = {
        name: min((run[name] for run in runs), key=lambda one: one["seconds"]) for name in methods
    }
    failed = False
    for name, result in best.items():
        slowdown = result["seconds"] / best["plain"]["seconds"]
        print(
            f"{name:10}{result['seconds']:5.2f} s, {slowdown:.2f} times plain, "
            f"{result['peak_mb']:.0f} MB, heart rate in {result['rated']:.0%} of windows"
        )
        if name in MOST_SLOWDOWN:
            failed |= slowdown > MOST_SLOWDOWN[name] or result["peak_mb"] >= MOST_MEMORY_MB
    return int(failed)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--run", path, method]:
            measure_here(path, method)
        case ["--write", path, hours, position]:
            write_night(path, hours, position)
        case arguments:
            sys.exit(main(*arguments))
