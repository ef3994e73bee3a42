"""Error and coverage of both methods on public recordings, on simulated sleepers and on noise.

    python benchmarks/vitals_accuracy.py [SIGNALS_FOLDER [PART ...]]

The folder holds fsr-bed, chest-acc, more-beats, bed-slat and paced, and defaults to
../shared/data/signals. Without it only the simulations run. The parts are hearts, faint, variants,
breathing, sleepers, rig and noise. Tuning used seeds from 1000; these are all below that.
"""

import sys
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from vitals_recordings import FSR_HZ, SIGNALS, Recording, chest, fsr_bed, load, slat

from somnobench.fixtures.bed_signal import POSITIONS, simulate_protocol
from somnobench.fixtures.bed_signal_noise import NOISES, simulate_noise
from somnobench.fixtures.bed_signal_traits import Traits, simulate_sleeper
from somnobench.metrics.arrays import FloatArray
from somnobench.metrics.vitals.rates import METHODS, estimate_rates
from somnobench.metrics.vitals.reference import heart_rates

SUBJECTS, SLEEPERS = 8, 200
FAINT = 4.0  # noise on bed_a, in median steps
GROSS = 1.3  # a rate off by this factor is a multiple or a fraction
QUIET = ("bed_a.txt", "Vp01.csv.gz", "Vp02.csv.gz", "sitting_a.csv.gz")

Errors = dict[str, FloatArray]  # by method; NaN where withheld


def errors(
    values: FloatArray, rate_hz: float, starts: FloatArray, truth: FloatArray, vital: str
) -> Errors:
    return {
        method: getattr(estimate_rates(values, rate_hz, starts, method=method), vital) - truth
        for method in METHODS
    }


def show(label: str, *parts: Errors) -> None:
    cells = []
    for method in METHODS:
        size = np.abs(np.concatenate([part[method] for part in parts]))
        given = size[np.isfinite(size)]
        error = f"{given.mean():6.2f} {given.max():6.1f}" if len(given) else f"{'':13}"
        cells.append(f"{error} {len(given) / len(size):6.1%}")
    print(f"{label:48}{len(size):6}", *cells, sep="   ")


def every_second(recording: Recording) -> Errors:
    """Of heart rate, in a window that begins at every second."""
    starts = np.arange(recording.span_s[0], recording.span_s[1] - 20)
    truth = heart_rates(recording.beats_s, starts).rate
    known = np.isfinite(truth)
    return errors(recording.values, recording.rate_hz, starts[known], truth[known], "hr")


def real_hearts(signals: Path) -> None:
    found = {}
    for folder in "fsr-bed", "chest-acc", "more-beats":
        for file, rows in pd.read_csv(signals / folder / "expected.csv").groupby("file"):
            name = str(file)
            kind = "accelerometer" if name.startswith("Vp") else "fsr"
            signal = load(signals / folder / name, kind, FSR_HZ if folder == "fsr-bed" else None)
            starts, truth = rows[["start_s", "hr"]].to_numpy().T
            found[name] = errors(*signal, starts, truth, "hr")
            show(f"Heart, {name}", found[name])
    show("  all", *found.values())
    show("  quiet subject, working sensor", *(found[name] for name in QUIET))
    show("Heart, slat, against its envelope's rate", every_second(slat(signals / "bed-slat")))


def faint(signals: Path) -> None:
    bed = fsr_bed(signals / "fsr-bed", "bed_a")
    noisy = (every_second(bed.with_noise(FAINT, seed)) for seed in range(8))
    show("Heart, bed_a with noise, eight seeds", *noisy)


def variants(signals: Path) -> None:
    for name, recording in (
        ("bed_a", fsr_bed(signals / "fsr-bed", "bed_a")),
        ("Vp01", chest(signals / "chest-acc")),
    ):
        show(f"Heart, {name}, a window every second", every_second(recording))
        for label, variant in recording.variants():
            show(f"  {label}", every_second(variant))


def sleepers() -> None:
    starts, parts = np.arange(15) * 20.0, []
    for rng in map(np.random.default_rng, range(SLEEPERS)):
        bed = simulate_sleeper(rng, Traits.drawn(rng))
        rates = estimate_rates(bed.values, bed.rate_hz, starts)
        heart = rates.hr, bed.body.hr(starts), rates.hr_confidence
        parts.append([heart, (rates.rr, bed.body.rr(starts), rates.rr_confidence)])
    for label, (rate, truth, confidence) in zip(
        ("Heart", "Breathing"), np.concatenate(parts, axis=-1), strict=True
    ):
        given, size = np.isfinite(rate), np.abs(rate - truth)
        gross = np.sum(np.abs(np.log(rate / truth)) > np.log(GROSS))
        print(
            f"{label}, {SLEEPERS} simulated sleepers: MAE {size[given].mean():.2f}, coverage "
            f"{given.mean():.1%}, a multiple or fraction in {gross} of {given.sum()} windows; MAE "
            f"{size[confidence >= 0.9].mean():.2f} at a confidence of 0.9 or more, "
            f"{size[confidence < 0.9].mean():.2f} below"
        )


def real_breathing(signals: Path) -> None:
    parts = []
    for period in 10, 8, 6, 4, 2:
        path = signals / "paced" / f"pos1_accelerometer_data_{period}sbreathing.txt"
        values, rate_hz = load(path, "accelerometer")
        starts = np.arange(len(values) / rate_hz - 20)
        parts.append(errors(values, rate_hz, starts, np.full(len(starts), 60 / period), "rr"))
        show(f"Breathing, paced at {60 / period:g}, a window every second", parts[-1])
    show("  all", *parts)


def simulated_rig() -> None:
    rigs = [simulate_protocol(np.random.default_rng(seed)) for seed in range(SUBJECTS)]
    starts = np.add.outer([one.start_s for one in rigs[0].segments], np.arange(10, 130, 20)).ravel()
    position = np.repeat([segment.sensor_position for segment in rigs[0].segments], 6)
    for label, vital in ("Heart", "hr"), ("Breathing", "rr"):
        parts = [
            errors(rig.values, rig.rate_hz, starts, getattr(rig.body, vital)(starts), vital)
            for rig in rigs
        ]
        for name in POSITIONS:
            there = [{method: part[method][position == name] for method in part} for part in parts]
            show(f"{label}, simulated rig, {name}", *there)


def noise() -> None:
    print("\nWindows of simulated noise that get a heart rate, and a breathing rate")
    rng, starts = np.random.default_rng(0), np.arange(40) * 20.0
    for kind in NOISES:
        given: dict[str, list[FloatArray]] = {method: [] for method in METHODS}
        for rate_hz, channels in product([40, 62.5, 100, FSR_HZ], [1, 3]):
            values = simulate_noise(rng, kind, 800, rate_hz, channels)
            for method, shares in given.items():
                rates = estimate_rates(values, rate_hz, starts, method=method)
                shares.append(np.isfinite([rates.hr, rates.rr]).mean(axis=1))
        print(
            f"{kind:12}",
            *("{}: {:6.1%} {:6.1%}".format(m, *np.mean(s, axis=0)) for m, s in given.items()),
            sep="   ",
        )


def main(folder: str | Path = SIGNALS, *asked: str) -> None:
    print(f"{'':54}", *(f"{method:>20}" for method in METHODS), sep="   ")
    print(f"{'windows':>54}", *["   MAE    max  cover"] * len(METHODS), sep="   ")
    real = {
        "hearts": real_hearts,
        "faint": faint,
        "variants": variants,
        "breathing": real_breathing,
    }
    parts: dict[str, Callable[[], None]] = {}
    if Path(folder).is_dir():
        parts |= {name: partial(part, Path(folder)) for name, part in real.items()}
    else:
        print(f"{folder} is absent, so no real recording is measured.")
    for name, part in (
        parts | {"rig": simulated_rig, "sleepers": sleepers, "noise": noise}
    ).items():
        if name in asked or not asked:
            part()


if __name__ == "__main__":
    main(*sys.argv[1:])
