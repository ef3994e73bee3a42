"""On SIMULATED studies: false claims and power of `effects`, and the coverage of the intervals of
a diagnosis and of change. Run: python benchmarks/nightly.py [STUDIES]"""

import sys

import numpy as np
import pandas as pd

from somnobench.metrics.change import change
from somnobench.metrics.diagnosis import diagnosis
from somnobench.metrics.effects import effects
from somnobench.metrics.paired_tests import holm
from somnobench.metrics.subjects import Subjects


def claims(rng: np.random.Generator, size: int, slope: float) -> np.ndarray:
    """Of three outcomes by age, sex and a value of each night. The first is age's on the first."""
    who = np.repeat(np.arange(size), rng.integers(1, 5, size))
    age = rng.uniform(20, 80, size)[who]
    covariates = [
        pd.Series(age),
        pd.Series(np.where(np.arange(size) % 3, "F", "M")[who]),
        pd.Series(rng.exponential(12, size)[who] + rng.exponential(4, len(who))),
    ]
    outcomes = [
        slope * age + rng.normal(0, 15, size)[who] + rng.normal(0, 10, len(who)),
        5 * rng.standard_t(3, size)[who] + 5 * rng.standard_t(3, len(who)),
        rng.exponential(10, size)[who] + rng.exponential(5, len(who)),
    ]
    rows = (row for y in outcomes for x in covariates for row in effects(y, x, Subjects.of(who)))
    return holm(np.array([row.get("p_value", np.nan) for row in rows])) < 0.05


def estimates(rng: np.random.Generator, size: int) -> dict[str, float]:
    who = np.arange(size).repeat(3)
    true = np.exp(2.5 + rng.normal(0, 0.8, size)[who] + rng.normal(0, 0.25, len(who)))
    said = true * np.exp(rng.normal(0, 0.4, size)[who] + rng.normal(0, 0.2, len(who)))
    people = Subjects.of(who)
    return diagnosis(true, said, people, 15) | change(np.log(true), np.log(said), people)


def main(studies: int) -> None:
    rng = np.random.default_rng(0)
    truth = estimates(rng, 50_000)
    for size in (12, 40):
        false = np.mean([claims(rng, size, 0).any() for _ in range(studies)])
        power = np.mean([claims(rng, size, 0.8)[0] for _ in range(studies // 5)])
        print(f"{size} subjects: any effect claimed {false:.1%}; 0.8 min a year found {power:.0%}")
        found = pd.DataFrame(estimates(rng, size) for _ in range(studies))
        for name in ("sensitivity", "specificity", "auc", "change_r", "change_slope"):
            own = found.dropna(subset=f"{name}_low")
            held = (own[f"{name}_low"] <= truth[name]) & (truth[name] <= own[f"{name}_high"])
            print(f"  {name}: its interval held the truth in {held.mean():.1%}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 500)
