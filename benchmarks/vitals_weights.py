"""Fits the weights by which the default method judges a heart rate, and prints them.

    python benchmarks/vitals_weights.py [SIGNALS_FOLDER]

A multinomial logistic regression picks, for each block, the guess that has the true rate, or none.
It sees only the tuning data: bed_a, bed_normal, Vp01, the slat, the broken circuit, and simulations
with seeds from 1000. vitals_accuracy.py reports on other recordings and on seeds below 1000.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy import optimize, special
from vitals_recordings import SIGNALS, SLAT_BPM, Recording, chest, fsr_bed, load, slat

from somnobench.fixtures.bed_signal import BedRecording, simulate_protocol, simulate_rest
from somnobench.fixtures.bed_signal_noise import NOISES, simulate_noise
from somnobench.fixtures.bed_signal_traits import Traits, simulate_sleeper
from somnobench.metrics.arrays import BoolArray, FloatArray
from somnobench.metrics.vitals.beat_choice import WEIGHTS, signs_of
from somnobench.metrics.vitals.beat_period import CELL
from somnobench.metrics.vitals.beat_search import BLOCK, search
from somnobench.metrics.vitals.conditioning import condition
from somnobench.metrics.vitals.cycles import Cycles

SEED, SLEEPERS = 1000, 300
OPTIONS = 9  # no rhythm, and up to eight guesses
ENTRY = 3.0  # the log odds against any rhythm in a block, which stand in for the path's costs
RIDGE = 2.0


def whole(values: FloatArray, rate_hz: float, beats_s: FloatArray | None = None) -> Recording:
    values = values.reshape(len(values), -1)
    beats_s = np.empty(0) if beats_s is None else beats_s
    return Recording(values, rate_hz, beats_s, (0, len(values) / rate_hz))


def real(signals: Path) -> Iterator[tuple[float, Recording]]:
    """Weights and recordings. These are few, so each counts for several simulated ones."""
    bed, worn = fsr_bed(signals / "fsr-bed", "bed_a"), chest(signals / "chest-acc")
    for one in bed, worn:
        yield from ((3, each) for each in (one, *dict(one.variants()).values()))
    for k in range(24):
        yield 3, bed.with_noise(1.5 + k % 4 * 0.8, SEED + k)
    for bpm in 55, 65, 75, 85, 110, 125:
        yield 3, bed.with_noise(1, SEED + bpm).played_at(bpm)
    yield from ((3, worn.with_noise(size, SEED)) for size in (2, 3, 4))
    yield 1, fsr_bed(signals / "fsr-bed", "bed_normal")
    yield 1, whole(*load(signals / "more-beats/bed_cr_filt.csv.gz", "fsr"))
    frame = slat(signals / "bed-slat")
    for bpm, axes in product((55, 65, 75, SLAT_BPM, 105), ([0, 1, 2], [2])):
        yield 6, replace(frame, values=frame.values[:, axes]).played_at(bpm)


def simulated() -> Iterator[tuple[float, Recording]]:
    def of(bed: BedRecording) -> tuple[float, Recording]:
        return 1, whole(bed.values, bed.rate_hz, bed.body.beats_s)

    for rng in map(np.random.default_rng, range(SEED, SEED + SLEEPERS)):
        yield of(simulate_sleeper(rng, Traits.drawn(rng), 200))
    rng = np.random.default_rng(SEED)
    yield from (of(simulate_protocol(rng)) for _ in range(4))
    for kind, rate_hz, channels in product(NOISES, (25, 62.5, 100), (1, 3)):
        yield 1, whole(simulate_noise(rng, kind, 800, rate_hz, channels), rate_hz)
    # Fast breathing alone has to win as itself, below the range, rather than as its double.
    for rr, noise in product((6, 18, 24, 32, 34, 36), (0.003, 0.01, 0.03)):
        body = simulate_rest(rng, 300, rr=rr).body
        lungs = body.lungs(np.arange(18750) / 62.5) + rng.normal(0, noise, 18750)
        yield 1, whole(lungs, 62.5, body.breaths_s if rr > 30 else None)


def examples(recording: Recording) -> Iterator[tuple[FloatArray, BoolArray, BoolArray]]:
    """For each block in doubt: its options' signs, which are right, and which are judged."""
    signal, (begin, end) = condition(recording.values, recording.rate_hz), recording.span_s
    for block, tried in search(signal).items():
        time = (block.first + np.arange(BLOCK) + 0.5) * CELL / signal.rate_hz
        away = time[0] < begin - 15 or time[block.stop - block.first - 1] > end + 15
        if len(tried) < 2 or away:
            continue
        truth = Cycles.between(recording.beats_s).rate(time - 5, 10)
        near = np.abs(np.log([60 * signal.rate_hz / one.periods / truth for one in tried])) < 0.06
        share = np.average(near, axis=1, weights=tried[0].signs["cell"])
        right, wrong = share >= 0.7, share <= 0.35
        if right.any() or wrong.all():
            rest = 0, OPTIONS - 1 - len(tried)
            yield (
                np.pad(signs_of(tried).sum(axis=1), ((1, rest[1]), (0, 0))),
                np.pad([not right.any(), *right], rest),
                np.pad([True, *(right | wrong)], rest),
            )


def main(signals: Path = SIGNALS) -> None:
    rows = [
        (weight, *example)
        for part in (real(signals), simulated())
        for weight, recording in part
        for example in examples(recording)
    ]
    counts, signs, right, judged = map(np.array, zip(*rows, strict=True))

    def loss(weights: FloatArray) -> tuple[float, FloatArray]:
        odds = signs @ weights - ENTRY * (np.arange(OPTIONS) > 0)
        every, true = np.where(judged, odds, -np.inf), np.where(right, odds, -np.inf)
        value = counts @ (special.logsumexp(every, axis=1) - special.logsumexp(true, axis=1))
        excess = special.softmax(every, axis=1) - special.softmax(true, axis=1)
        slope = np.einsum("n,nk,nks->s", counts, excess, signs)
        return value + RIDGE * weights @ weights, slope + 2 * RIDGE * weights

    fitted = optimize.minimize(loss, np.zeros(len(WEIGHTS)), jac=True).x
    print(f"{len(rows)} blocks\n{'sign':16}fitted  in use")
    for (name, used), weight in zip(WEIGHTS.items(), fitted, strict=True):
        print(f"{name:16}{weight:6.2f}  {used:6.2f}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
