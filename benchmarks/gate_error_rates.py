"""How often `certify` passes a device that is just outside its bound, and one well inside it.

    python benchmarks/gate_error_rates.py [RUN_DIR]... [--studies N] [--sizes N...]

Each run, such as BOAS's or DOD-H's, is a population: studies draw its subjects with replacement,
and the truth is the value over all its nights. Without a run they are SIMULATED. Values go
through the functions that the command uses, on the first basis; the second only takes passes away.
"""

import argparse
from collections import defaultdict

import numpy as np
import pandas as pd

from somnobench.harness import Run
from somnobench.harness.analyses.estimates import Finding, Support
from somnobench.harness.analyses.staging.epoch_estimates import epoch_estimate
from somnobench.harness.gates.judging import deciding
from somnobench.harness.store.epochs import stage_counts
from somnobench.metrics.bland_altman import Z, bootstrapped, components, limits_of_agreement
from somnobench.metrics.gaps import epoch_metric, with_gaps
from somnobench.metrics.paired_tests import shapiro_p
from somnobench.metrics.stages import SCHEMES
from somnobench.metrics.subjects import Resampling, Subjects
from somnobench.metrics.unseen import gross_error, measure_guard
from somnobench.metrics.verdicts import PASS, Range, cautious_interval, share_of_nights, verdict

HAIR = 1e-6
MEASURES = {"TST": 30, "SE": 5, "SOL": 30, "WASO": 30, "REM": 30}  # each with a tolerance
# For the power, the bound lies this far from the truth; for measures, in tolerances.
ROOM = {"bias": 1, "limits": 2, "limits, normal": 2, "within": 0.3, "kappa": 0.15}
ROOM |= {"sensitivity": 0.2}


def real(folder):
    """For each device: its nights' subjects, differences by measure, and confusion matrices."""
    run = Run(folder)
    for device, own in run.nights.query("status == 'included'").groupby("device"):
        values = run.measures.query("device == @device").set_index(["night", "measure"])
        errors = (values["device_value"] - values["reference_value"]).unstack()
        counts = stage_counts(run, [device], pd.Index(own["night"]))[device]
        matrices = with_gaps(counts, SCHEMES[run.about["devices"][device]["schemes"][0]])
        errors = errors.loc[own["night"], list(MEASURES)].to_numpy()
        yield pd.factorize(own["subject"])[0], errors, matrices


def simulated(rng, people=2000):
    """Normal, skewed and heavy-tailed errors with an SD of two thirds of the tolerance."""
    size, scale = (people, len(MEASURES)), np.array(list(MEASURES.values())) * 2 / 3
    shapes = (
        rng.normal(size=size),
        (rng.gamma(4, size=size) - 4) / 2,
        rng.standard_t(4, size) / 1.41,
    )
    for errors, evenness in zip(shapes, (40, 10, 4), strict=True):
        right = rng.beta(0.8 * evenness, 0.2 * evenness, (people, 1, 1))
        shares = right * np.eye(4, 5) + (1 - right) * np.array([1, 1, 1, 1, 0]) / 4
        epochs = rng.multinomial(900, rng.dirichlet([3, 12, 4, 5], people))
        yield np.arange(people), errors * scale, rng.multinomial(epochs, shares).astype(float)


def outcomes(finding, truth, side, room):
    """Whether it passes with the bound just short of the truth, and with `room` to spare."""
    bounds = (truth - side * HAIR, truth + side * room)
    ranges = (Range(most=bound) if side > 0 else Range(least=bound) for bound in bounds)
    return [verdict(deciding(finding, allowed), allowed) == PASS for allowed in ranges]


def agreement_rows(errors, people):
    """The columns of `agreement` that a verdict reads. Its tests would take most of the time."""
    found, normal = components(errors, people), shapiro_p(errors)
    columns = found.bias.columns("bias") | {"sd": found.sd, "shapiro_p": normal}
    for name, limit in zip(("loa_lower", "loa_upper"), limits_of_agreement(found), strict=True):
        columns |= limit.columns(name)
    resampled = bootstrapped(errors, people, Resampling())
    for at, name in enumerate(("bias", "loa_lower", "loa_upper")):
        columns |= resampled.at(at).columns(f"{name}_boot")
    columns["interval"] = np.where(normal < 0.05, "bootstrap", "t")
    sizes = {"n": len(errors), "subjects": people.count}
    return [sizes | {key: own[at] for key, own in columns.items()} for at in range(len(normal))]


def of_measures(errors, people, whole, hits):
    rows, support = agreement_rows(errors, people), Support(people.count)
    for at, (row, name) in enumerate(zip(rows, MEASURES, strict=True)):
        facts = {"gross": gross_error(name), "bias": row["bias"], "sd": row["sd"]}
        for side, limit in ((-1, "loa_lower"), (1, "loa_upper")):
            for kind, column in {"bias": "bias", "limits": limit, "limits, normal": limit}.items():
                found = cautious_interval(row, column)
                guard = measure_guard(found, column, people.count, **facts)
                assumed = kind.endswith("normal") and not row["shapiro_p"] < 0.05
                finding = Finding(found, support, guard=None if assumed else guard)
                truth = whole.mean[at] + side * Z * whole.sd[at] * (kind != "bias")
                yield (
                    kind,
                    (name, side),
                    outcomes(finding, truth, side, ROOM[kind] * MEASURES[name]),
                )
        finding = Finding(share_of_nights(np.abs(errors[:, at]) <= MEASURES[name], people), support)
        yield "within", name, outcomes(finding, hits[at], -1, ROOM["within"])


def of_epochs(matrices, people, truths):
    for (stage, name), truth in truths.items():
        finding = epoch_estimate(matrices, people.index, stage, name, "pooled", strict=False)
        yield name, stage, outcomes(finding, truth, -1, ROOM[name])


def rates(rng, population, size, studies):
    """By kind and cell, the shares of false passes and of true ones."""
    subjects, errors, matrices = population
    nights = np.split(np.argsort(subjects), np.cumsum(np.bincount(subjects))[:-1])
    whole = components(errors, Subjects.of(subjects))
    hits = (np.abs(errors) <= list(MEASURES.values())).mean(axis=0)
    asked = [(None, "kappa"), *((stage, "sensitivity") for stage in range(matrices.shape[1]))]
    truths = {key: epoch_metric(matrices.sum(axis=0), *key, strict=False) for key in asked}
    passed = defaultdict(list)
    for _ in range(studies):
        drawn = [nights[each] for each in rng.integers(len(nights), size=size)]
        at, people = np.concatenate(drawn), Subjects.of(np.arange(size).repeat([*map(len, drawn)]))
        for kind, cell, outcome in (
            *of_measures(errors[at], people, whole, hits),
            *of_epochs(matrices[at], people, truths),
        ):
            passed[kind, cell].append(outcome)
    return {key: 100 * np.mean(own, axis=0) for key, own in passed.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*")
    parser.add_argument("--studies", type=int, default=200, help="for each device and size")
    parser.add_argument("--sizes", type=int, nargs="+", default=[3, 5, 10, 20])
    given, rng = parser.parse_args(), np.random.default_rng(1)
    for name in given.runs or ["SIMULATED"]:
        populations = list(real(name) if name in given.runs else simulated(rng))
        table = pd.DataFrame(
            {"kind": kind, "cell": str(cell), "subjects": size, "false": false, "power": power}
            for population in populations
            for size in given.sizes
            for (kind, cell), (false, power) in rates(rng, population, size, given.studies).items()
        )
        by = table.groupby(["kind", "subjects"], sort=False)
        text = by["false"].mean().map("{:.1f}".format) + by["false"].max().map(" ({:.1f})".format)
        text += by["power"].mean().map(" / {:.0f}".format)
        print(f"{name}: % false passes, mean (worst device, metric and side) / % power")
        print(text.unstack().to_string(), "\n", flush=True)


if __name__ == "__main__":
    main()
