"""On SIMULATED values, against scikit-learn, SciPy and pingouin."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from somnobench.metrics.change import change
from somnobench.metrics.diagnosis import COLUMNS, diagnosis, roc, severity
from somnobench.metrics.effects import effects
from somnobench.metrics.subjects import Subjects

RNG = np.random.default_rng(3)
TRUE = RNG.exponential(16, 80).round()
SAID = np.abs(TRUE + RNG.normal(0, 7, 80)).round()  # with ties, and values on the thresholds
EACH = Subjects.of(range(80))


@pytest.mark.parametrize("threshold", [5, 15, 30])
def test_diagnosis_equals_scikit_learns(threshold):
    peer = pytest.importorskip("sklearn.metrics")
    row, truth, said = diagnosis(TRUE, SAID, EACH, threshold), threshold <= TRUE, threshold <= SAID
    assert [row[name] for name in COLUMNS] == pytest.approx(
        [
            peer.recall_score(truth, said),
            peer.recall_score(truth, said, pos_label=0),
            peer.precision_score(truth, said),
            peer.precision_score(truth, said, pos_label=0),
            peer.accuracy_score(truth, said),
            peer.roc_auc_score(truth, SAID),
        ]
    )
    alarms, found, _ = peer.roc_curve(truth, SAID, drop_intermediate=False)
    curve = roc(TRUE, SAID, threshold)[::-1]
    assert np.allclose([curve["sensitivity"], 1 - curve["specificity"]], [found, alarms])
    exact = binomtest(row["true_positive"], int(truth.sum())).proportion_ci()
    assert (row["sensitivity_low"], row["sensitivity_high"]) == pytest.approx(exact)


def test_classes_equal_scikit_learns():
    peer = pytest.importorskip("sklearn.metrics")
    matrix = peer.confusion_matrix(*(np.digitize(own, [5, 15, 30]) for own in (TRUE, SAID)))
    assert (
        severity(TRUE, SAID, [5, 15, 30])["nights"].to_numpy().reshape(4, 5)[:, :4] == matrix
    ).all()


def test_copies_of_a_night_narrow_no_interval():
    once = diagnosis(TRUE, SAID, EACH, 15)
    thrice = diagnosis(np.tile(TRUE, 3), np.tile(SAID, 3), Subjects.of(np.tile(range(80), 3)), 15)
    assert [thrice[f"{n}_low"] for n in COLUMNS] == pytest.approx(
        [once[f"{n}_low"] for n in COLUMNS]
    )


def test_withholding_its_mistakes_gains_nothing_on_all_nights():
    shy = np.where((TRUE >= 15) == (SAID >= 15), SAID, np.nan)
    honest, row = (diagnosis(TRUE, own, EACH, 15) for own in (SAID, shy))
    assert row["accuracy"] == 1
    assert all(row[f"{name}_all"] <= honest[name] for name in COLUMNS)


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_change_is_the_repeated_measures_correlation():
    pingouin = pytest.importorskip("pingouin")
    frame = pd.DataFrame({"x": TRUE, "y": SAID, "who": np.arange(80) // 4})
    found = change(TRUE, SAID, Subjects.of(frame["who"]))
    assert found["change_r"] == pytest.approx(pingouin.rm_corr(frame, "x", "y", "who")["r"].iloc[0])


def test_a_device_that_knows_only_the_person_follows_no_change():
    who = np.arange(80) // 4
    usual = 100 * RNG.normal(size=20)[who]
    found = change(usual + TRUE, usual + RNG.normal(0, 5, 80), Subjects.of(who))
    assert found["change_r_low"] < 0 < found["change_r_high"] < 0.4


def test_a_planted_effect_is_found_and_repeats_do_not_make_one():
    rng, who = np.random.default_rng(1), np.arange(120) // 4
    people, claims = Subjects.of(who), 0
    for _ in range(100):
        age = pd.Series(rng.uniform(20, 80, 30)[who])
        error = rng.normal(0, 15, 30)[who] + rng.normal(0, 5, 120)
        claims += next(effects(error, age, people))["p_value"] < 0.05
    assert claims <= 9
    planted = next(effects(error + 0.8 * age.to_numpy(), age, people))
    assert 0 < planted["low"] < 0.8 < planted["high"]
