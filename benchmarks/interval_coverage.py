"""How often the 95 % intervals of bias, limits and kappa hold the truth, on SIMULATED studies.

Normal differences have their truth by construction. For simulated hypnograms it is the value in a
population of 20,000 subjects, from which the studies are drawn.
"""

import numpy as np

from somnobench.fixtures.nights import Tracker, simulate_hypnogram
from somnobench.metrics import epochs
from somnobench.metrics.agreement import quoted_bounds
from somnobench.metrics.bland_altman import Z, bootstrapped, components, limits_of_agreement
from somnobench.metrics.paired_tests import ALPHA, shapiro_p
from somnobench.metrics.stages import SCHEMES, Stage, W
from somnobench.metrics.subjects import Resampling, Subjects, jackknife_estimate, mean_over_nights

STUDIES, POPULATION, MOST_NIGHTS = 4000, 20_000, 4
DESIGNS = [(14, False), (40, False), (14, True), (40, True)]
BIAS, SD_BETWEEN, SD_WITHIN = 7.0, 16.0, 12.0


def population(rng):
    """Confusion matrices and TST differences by subject and night. Subjects differ for good."""
    tracker = Tracker("type1", confusion=0.25, missed_wake=0.3)
    counts = np.zeros((POPULATION, MOST_NIGHTS, len(Stage) ** 2), dtype=np.int16)
    for own in counts:
        restlessness, skill = rng.uniform(0.6, 1.8), rng.lognormal(0, 0.3)
        for night in own:
            truth = simulate_hypnogram(rng, int(rng.integers(700, 1000)), restlessness=restlessness)
            said = tracker.score(rng, truth, skill=skill)
            night[:] = np.bincount(truth * len(Stage) + said, minlength=len(night))
    square = counts.reshape(-1, len(Stage), len(Stage))
    matrices = epochs.under_scheme(square, SCHEMES["type1"])[0].reshape(
        POPULATION, MOST_NIGHTS, 4, 5
    )
    return matrices, (matrices[..., W, :].sum(-1) - matrices[..., W].sum(-1)) / 2


def kappa(matrices):
    return epochs.multiclass_metrics(matrices)["kappa"]


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


def intervals(differences, subjects):
    found = components(differences, subjects)
    return found.bias, *limits_of_agreement(found)


def parametric(differences, subjects, bias, sd):
    truths = bias, bias - Z * sd, bias + Z * sd
    return list(map(holds, intervals(differences, subjects), truths))


def quoted(differences, subjects, bias, sd, seed):
    """As the report quotes them: widened by the bootstrap where the differences are not normal."""
    resampled = bootstrapped(differences, subjects, Resampling(seed=seed))
    kind = "bootstrap" if shapiro_p(differences) < ALPHA else "t"
    hits = []
    for i, (own, z) in enumerate(zip(intervals(differences, subjects), (0, -Z, Z), strict=True)):
        row = {"interval": kind} | own.columns("x") | resampled.at(i).columns("x_boot")
        low, high = quoted_bounds(row, "x")
        hits.append(low <= bias + z * sd <= high)
    return hits


def main():
    rng = np.random.default_rng(1)
    matrices, tst = population(rng)
    pooled, mean = kappa(matrices.sum(axis=(0, 1))), kappa(matrices).mean()
    bias, sd = tst.mean(), tst.std()
    names = [
        f"{what}, {kind}"
        for kind in ("normal differences", "TST of hypnograms", "TST of hypnograms, as quoted")
        for what in ("bias", "lower limit", "upper limit")
    ] + ["kappa, pooled", "kappa, mean"]
    results = []
    for count, repeated in DESIGNS:
        hits = []
        for study in range(STUDIES):
            nights = rng.integers(1, MOST_NIGHTS + 1, count) if repeated else np.ones(count, int)
            index = np.arange(count).repeat(nights)
            drawn = (
                rng.integers(POPULATION, size=count)[index],
                np.concatenate([range(n) for n in nights]),
            )
            subjects = Subjects.of(index)
            normal = rng.normal(BIAS, SD_BETWEEN, count)[index] + rng.normal(
                0, SD_WITHIN, len(index)
            )
            hits.append(
                [
                    *parametric(normal, subjects, BIAS, np.hypot(SD_BETWEEN, SD_WITHIN)),
                    *parametric(tst[drawn], subjects, bias, sd),
                    *quoted(tst[drawn], subjects, bias, sd, seed=study // 100),
                    holds(jackknife_estimate(kappa, subjects.sums(matrices[drawn])), pooled),
                    holds(mean_over_nights(kappa(matrices[drawn]), subjects)[0], mean),
                ]
            )
        results.append(100 * np.mean(hits, axis=0))
    heads = [f"{count} x {'1-4' if repeated else '1'}" for count, repeated in DESIGNS]
    print(f"SIMULATED: % of {STUDIES} studies, by subjects x nights")
    print(f"{'':44}" + "".join(f"{head:>10}" for head in heads))
    for name, row in zip(names, np.transpose(results), strict=True):
        print(f"{name:44}" + "".join(f"{value:10.1f}" for value in row))


if __name__ == "__main__":
    main()
