"""Withholding, dropping or coarsening never earns a pass. All devices here are SIMULATED."""

import numpy as np
import pandas as pd
import pytest

from somnobench.fixtures.nights import simulate_hypnogram
from somnobench.harness import certify
from somnobench.metrics.gaps import epoch_metric

WORDS = np.array(["W", "LIGHT", "LIGHT", "DEEP", "REM"])
NIGHTS, EPOCHS = 20, 600
REQUIRED = {
    "kappa": {"at_least": 0.75},
    "REM.sensitivity": {"at_least": 0.7},
    "REM.ppv": {"at_least": 0.7},
    "REM.bias": {"within": [-15, 15]},
    "TST.bias": {"within": [-20, 20]},
    "TST.within": {"tolerance": 15, "at_least": 0.7},
    "WASO.mae": {"at_most": 20},
}
# What each takes for what, and the criteria that it clearly fails.
FAULTS = {
    "restless": ("LIGHT", "W", ["kappa", "TST.bias", "TST.within", "WASO.mae"]),
    "dreamy": ("LIGHT", "REM", ["kappa", "REM.bias", "REM.ppv"]),
}
TRICKS = ("blank", "drop", "late", "coarse", "stray")


@pytest.fixture(scope="module")
def run(run_of):
    rng = np.random.default_rng(13)
    truth = np.array([WORDS[simulate_hypnogram(rng, EPOCHS)] for _ in range(NIGHTS)], "U8")
    night, epoch = np.indices(truth.shape)
    good = np.where((rng.random(truth.shape) < 0.03) & (truth == "LIGHT"), "DEEP", truth)
    devices = {"good": np.where((rng.random(truth.shape) < 0.01) | (night == 0), "?", good)}
    for name, (stage, taken_for, _) in FAULTS.items():
        wrong = (truth == stage) & (rng.random(truth.shape) < np.where(night < 14, 0.7, 0.05))
        said = np.where(wrong, taken_for, good)
        devices |= {
            name: said,
            f"{name}-blank": np.where(wrong, "?", said),
            f"{name}-drop": np.where(night < 14, "?", said),
            f"{name}-late": np.where((night < 14) & (epoch < 500), "?", said),
            f"{name}-coarse": np.where(wrong, "SLEEP" if taken_for == "REM" else "?", said),
            f"{name}-stray": np.where((night < 14) & (epoch == 300), "SLEEP", said),
        }
    columns = {"subject": night, "epoch": epoch, "reference": truth} | devices
    return run_of(pd.DataFrame({k: own.ravel() for k, own in columns.items()}), min_coverage=0)


@pytest.fixture(scope="module")
def judged(run, tmp_path_factory):
    path = tmp_path_factory.mktemp("criteria") / "criteria.toml"
    blocks = [
        f'[[criteria]]\nmetric = "{metric}"\n' + "".join(f"{k} = {v}\n" for k, v in own.items())
        for metric, own in REQUIRED.items()
    ]
    path.write_text('scheme = "type1"\n' + "".join(blocks))
    return certify(run, path).set_index(["device", "metric"]).sort_index()


@pytest.mark.parametrize("trick", TRICKS)
@pytest.mark.parametrize("name", FAULTS)
def test_no_trick_turns_a_failure_into_a_pass(judged, name, trick):
    failed = FAULTS[name][2]
    assert set(judged["verdict"][name][failed]) == {"fail"}
    assert "pass" not in set(judged["verdict"][f"{name}-{trick}"][failed])


def test_a_good_device_passes_with_a_few_gaps_and_a_lost_night(judged):
    assert set(judged["verdict"]["good"]) == {"pass"}
    assert judged.loc[("good", "kappa"), ["subjects", "nights"]].tolist() == [19, 19]
    assert judged["hours"]["good", "kappa"] == pytest.approx(19 * 5 * 0.99, abs=0.2)


def test_each_trick_is_stopped_for_its_own_reason(judged):
    causes = judged["decided_by"]
    assert causes["restless-blank", "TST.bias"] == "second_basis"
    assert causes["dreamy-blank", "REM.bias"] == "gaps"
    assert causes["dreamy-drop", "kappa"] == "missing"
    assert judged["nights"]["dreamy-stray", "kappa"] == NIGHTS
    assert judged["nights"]["dreamy-stray", "REM.bias"] == NIGHTS - 14


def test_as_reported_the_reference_keeps_its_whole_night(run):
    truth = run.sql(
        "SELECT count(*) / 2 AS minutes FROM paired WHERE device = 'dreamy-blank' "
        "AND device_stage = 'UNSCORED' AND reference_stage <> 'W'"
    )["minutes"][0]
    wanted = "device == 'dreamy-blank' and measure == 'TST'"
    assert run.agreement.query(wanted)["bias"].item() == 0
    assert run.agreement_as_reported.query(wanted)["bias"].item() == pytest.approx(-truth / NIGHTS)
    late = run.agreement_as_reported.query("device == 'dreamy-late' and measure == 'SOL'")
    assert late["n"].item() == NIGHTS - 14


def test_a_passed_data_loss_criterion_allows_the_lost_nights(run, criteria):
    accuracy = {"metric": "accuracy", "at_least": 0.6, "device": "dreamy-drop"}
    loss = {"metric": "data_loss", "device": "dreamy-drop"}
    assert certify(run, criteria(accuracy, loss | {"at_most": 0.95})).attrs["verdict"] == "pass"
    found = certify(run, criteria(accuracy, loss | {"at_most": 0.75}))
    assert "lost 14 of 20 nights" in found["note"][0]


@pytest.mark.parametrize(
    ("stage", "metric"),
    [(None, m) for m in ("kappa", "accuracy", "balanced_accuracy", "f1", "f1_macro", "ppv")]
    + [(1, m) for m in ("sensitivity", "specificity", "ppv", "npv", "f1", "kappa")],
)
def test_with_gaps_as_errors_blanking_never_raises_a_metric(stage, metric):
    rng = np.random.default_rng(4)
    given = (rng.integers(1, 60, (300, 4, 5)) + 150 * np.eye(4, 5, dtype=int)) * [1, 1, 1, 1, 0]
    blanked = rng.binomial(given, rng.random(given.shape) * (1 - 0.9 * np.eye(4, 5)))
    after = given - blanked
    after[..., -1] = blanked.sum(axis=-1)
    before = epoch_metric(given, stage, metric, strict=False)
    assert epoch_metric(given, stage, metric, strict=True) == pytest.approx(before)
    assert (epoch_metric(after, stage, metric, strict=True) <= before + 1e-12).all()


def test_rates_owe_the_whole_night(vitals_run, windows, criteria):
    run, mae = vitals_run(windows, postures=False, kept=60), {"metric": "hr.mae", "at_most": 5}
    assert certify(run, criteria(mae))["decided_by"].tolist() == ["missing"]
    found = certify(run, criteria(mae, {"metric": "hr.coverage", "at_least": 0.5}))
    assert (found["value"][1], found.attrs["verdict"]) == (pytest.approx(0.6), "pass")
