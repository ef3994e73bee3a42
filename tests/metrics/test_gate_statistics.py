import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from somnobench.metrics.epochs import multiclass_metrics, stage_metrics
from somnobench.metrics.noninferiority import Check, noninferiority
from somnobench.metrics.paired_scores import charged_matrices
from somnobench.metrics.stages import SCHEMES, UNSCORED
from somnobench.metrics.subjects import Subjects
from somnobench.metrics.verdicts import Interval, Range, limit_factor, overall, verdict


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        ((0, -1, 1), "pass"),
        ((0, -1, 1.01), "inconclusive"),
        ((2, 1, 3), "inconclusive"),
        ((0, -5, 5), "inconclusive"),
        ((-2, -3, -1.01), "fail"),
        ((0, np.nan, 0.5), "inconclusive"),
        ((np.nan, 0, 0), "inconclusive"),
    ],
)
def test_the_whole_interval_decides(found, expected):
    assert verdict(Interval(*found), Range(-1, 1)) == expected


def test_no_verdicts_are_no_pass():
    assert overall([]) == "inconclusive"


def test_the_bound_of_a_limit_misses_one_time_in_forty():
    samples = np.random.default_rng(0).normal(size=(8, 100_000))
    bound = samples.mean(axis=0) + limit_factor(8) * samples.std(axis=0, ddof=1)
    assert np.mean(bound < 1.96) == pytest.approx(0.025, abs=0.002)


def test_p_values_are_the_one_sided_t_tests_with_holms_adjustment():
    from statsmodels.stats.multitest import multipletests

    changes = np.random.default_rng(1).normal([[-1], [-0.6], [0.5]], 1, (3, 20))
    found = noninferiority([Check(0 * own, own, Subjects.of(range(20)), 0.3) for own in changes])
    expected = stats.ttest_1samp(changes, -0.3, axis=1, alternative="less").pvalue
    assert list(found["p_value"]) == pytest.approx(expected)
    assert list(found["p_holm"]) == pytest.approx(multipletests(expected, method="holm")[1])


def test_a_subjects_repeated_nights_are_no_new_evidence():
    change = np.random.default_rng(1).normal(-1, 1, 8)
    once, often = (
        noninferiority(
            [Check(np.zeros(8 * n), change.repeat(n), Subjects.of(np.arange(8).repeat(n)), 0.3)]
        )
        for n in (1, 5)
    )
    columns = ["low", "high", "p_value"]
    assert often[columns].to_numpy() == pytest.approx(once[columns].to_numpy())


@given(st.integers(0, 10_000))
def test_withholding_never_raises_a_score(seed):
    rng = np.random.default_rng(seed)
    truth = rng.choice(5, 200, p=[0.1, 0.1, 0.45, 0.15, 0.2]).astype(np.int8)
    wrong = rng.random(200) < 0.3
    said = np.where(wrong, rng.integers(5, size=200), truth).astype(np.int8)
    fewer = np.where(wrong & (rng.random(200) < 0.5), UNSCORED, said).astype(np.int8)
    matrices = charged_matrices([truth, truth], [said, fewer], SCHEMES["aasm"])
    scores = [multiclass_metrics(matrices)[name] for name in ("kappa", "accuracy")]
    scores += list(stage_metrics(matrices)["sensitivity"].T)
    assert all(after <= before + 1e-12 for before, after in scores)
