"""How often `compare` calls a regression: of an equally good candidate, and of a broken one.

    python benchmarks/compare_error_rates.py [STUDIES] [SHARED_DIR]

Whole hypnograms go through the command's own checks, with the default margins and two groups.
Each study is a sample of subjects from a pool. To make two algorithms exactly equally good, a coin
decides for each subject which of them is the candidate. Real pools need the public recordings.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from somnobench.fixtures.nights import Tracker, simulate_hypnogram
from somnobench.harness import validate
from somnobench.harness.gates.checks import checks_table, device_rows, verdict_of
from somnobench.harness.gates.paired_stages import hypnograms_of, pair_hypnograms
from somnobench.harness.gates.pairs import Paired, Wanted
from somnobench.harness.store.ledger import REFERENCE
from somnobench.metrics.noninferiority import LOWER, Check, noninferiority
from somnobench.metrics.stages import N2, REM, SCHEMES, UNSCORED
from somnobench.metrics.subjects import Subjects

POOL, SIZES = 96, (8, 24)
TRACKER = Tracker("aasm", 0.15)


def pool_of(truth, baseline, candidate, subjects=None):
    ids = np.arange(len(truth))
    nights = pd.DataFrame({"night": ids, "subject": ids if subjects is None else subjects})
    paired = Paired()
    pair_hypnograms(paired, nights, (truth, baseline, candidate), SCHEMES["aasm"], Wanted(), 0.8, 2)
    return paired


def verdict(rng, pool, size, swap):
    nights = pool.series[0].nights
    people = pd.factorize(nights["subject"])[0]
    # The first half of the pool is one group and the second another; each gives half the study.
    halves = np.array_split(np.arange(people.max() + 1), 2)
    chosen = np.concatenate([rng.choice(half, size // 2, replace=False) for half in halves])
    kept = np.isin(people, chosen)
    swapped = (rng.random(people.max() + 1) < 0.5 * swap)[people]
    own = nights[kept]
    series = [
        each._replace(
            baseline=np.where(swapped, each.candidate, each.baseline)[kept],
            candidate=np.where(swapped, each.baseline, each.candidate)[kept],
            weights=None if each.weights is None else each.weights[kept],
            nights=own,
            at_worst=None,  # it can only deny a pass, and has no counterpart to swap with
        )
        for each in pool.series
        if each.default is not None
    ]
    groups = np.where(np.isin(people, halves[0]), "first", "second")
    levels = pd.DataFrame({"half": groups}, index=nights["night"])
    rows = device_rows(replace(pool, series=series, epochs_changed=0), Wanted(), levels)
    return verdict_of(checks_table({"device": rows}))


def simulated(rng):
    truth = [simulate_hypnogram(rng) for _ in range(POOL)]
    baseline, other = ([TRACKER.score(rng, night) for night in truth] for _ in range(2))

    def changed(change, where=lambda number: True):
        nights = [change(own) if where(n) else own for n, own in enumerate(baseline)]
        return pool_of(truth, baseline, nights)

    def without_rem(share):
        return lambda own: np.where((own == REM) & (rng.random(len(own)) < share), N2, own)

    def early_rem(own):
        night = own.copy()
        night[np.flatnonzero(own == N2)[:4]] = REM
        return night

    def retouched(own):
        return np.where(rng.random(len(own)) < 0.05, np.roll(own, 1), own)

    yield "equal: errors drawn anew", pool_of(truth, baseline, other), True
    yield (
        "equal: each loses REM on 8 % of nights",
        changed(without_rem(1), lambda n: n % 6 == 0),
        True,
    )
    yield "harmless: 5 % of stage changes 30 s late", changed(retouched), False
    worse = [Tracker("aasm", 0.25).score(rng, night) for night in truth]
    yield "broken: 25 % wrong for 15 %", pool_of(truth, baseline, worse), False
    yield "broken: 2 min of REM at sleep onset", changed(early_rem), False
    yield "broken: no REM on 25 % of nights", changed(without_rem(1), lambda n: n % 4 == 0), False
    yield (
        "broken: one group loses half its REM",
        changed(without_rem(0.5), lambda n: n < POOL / 2),
        False,
    )


def real(shared, study, pair=None):
    run = validate(shared / "studies" / study, options={"resamples": 0}, report=False, jobs=1)
    truth = hypnograms_of(run, "reference", REFERENCE)
    ids = sorted(night for night, own in truth.items() if (own != UNSCORED).any())
    sides = [hypnograms_of(run, "device", name) for name in pair or run.about["devices"]]
    given = [[own.get(n, np.full_like(truth[n], UNSCORED)) for n in ids] for own in sides]
    subjects = run.nights.drop_duplicates("night").set_index("night")["subject"][ids].to_numpy()
    return pool_of([truth[night] for night in ids], *given, subjects)


def at_the_margin(rng, size, studies):
    """One check whose true change is just beyond its margin: how often it is within."""
    draws = {"normal": rng.normal(size=(studies, size))}
    draws["skewed"] = (rng.gamma(4, size=(studies, size)) - 4) / 2
    subjects, zero = Subjects.of(range(size)), np.zeros(size)
    tables = (
        noninferiority([Check(zero, 1.000001 + 3 * own, subjects, 1, LOWER) for own in changes])
        for changes in draws.values()
    )
    return " / ".join(f"{100 * (table['verdict'] == 'pass').mean():.1f}" for table in tables)


def main(studies=100, shared="../shared"):
    rng, studies, shared = np.random.default_rng(1), int(studies), Path(shared)
    pools = [(f"SIMULATED, {name}", *rest) for name, *rest in simulated(rng)]
    if shared.is_dir():
        dod = real(shared, "dod-h.toml", ("SimpleNet", "Tsinalis_et_Al"))
        pools += [
            ("BOAS, equal: headband and PSG algorithm", real(shared, "boas.toml"), True),
            ("DOD-H, equal: SimpleNet and Tsinalis", dod, True),
            ("DOD-H, broken: SimpleNet to Tsinalis", dod, False),
        ]
    print(f"% regression / % pass, of {studies} studies (equal) or {studies // 5} (the others)")
    print(f"{'Subjects':56}" + "".join(f"{size:>14}" for size in SIZES))
    for name, pool, swap in sorted(pools, key=lambda each: not each[2]):
        cells = []
        for size in (n for n in SIZES if n <= pool.series[0].nights["subject"].nunique()):
            count = studies if swap else studies // 5
            found = np.array([verdict(rng, pool, size, swap) for _ in range(count)])
            cells.append(
                f"{100 * np.mean(found == 'fail'):.1f} / {100 * np.mean(found == 'pass'):.0f}"
            )
        print(f"{name:56}" + "".join(f"{cell:>14}" for cell in cells), flush=True)
    cells = [at_the_margin(rng, size, 1000) for size in SIZES]
    name = "% of 1,000 within though just beyond: normal / skewed"
    print(f"{name:56}" + "".join(f"{cell:>14}" for cell in cells))


if __name__ == "__main__":
    main(*sys.argv[1:])
