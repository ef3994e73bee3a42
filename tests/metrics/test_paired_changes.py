import numpy as np
import pandas as pd
import pytest
from scipy import stats

from somnobench.metrics.damage import gross_damage
from somnobench.metrics.noninferiority import HIGHER, ZERO, unpaired
from somnobench.metrics.paired_errors import STATISTICS, error_terms
from somnobench.metrics.subjects import Subjects
from somnobench.metrics.verdicts import Interval


def damage(*columns):
    signs = np.column_stack(columns).astype(float)
    return gross_damage(signs, Subjects.of(range(len(signs))), np.ones(len(columns), bool))


def test_one_way_of_damage_is_the_sign_tests_mid_p():
    expected = stats.binom.sf(9, 11, 0.5) + stats.binom.pmf(9, 11, 0.5) / 2
    assert damage([1] * 9 + [-1] * 2 + [0] * 9).p_value == pytest.approx(expected)


def test_four_wrecked_subjects_are_enough_but_not_four_nights_of_one():
    from statsmodels.stats.contingency_tables import mcnemar

    peer = mcnemar([[10, 4], [0, 0]], exact=False, correction=False).pvalue / 2
    assert damage([1] * 4 + [0] * 10).p_value == pytest.approx(peer)
    assert peer < 0.025 < damage([1] * 3 + [0] * 10).p_value
    assert gross_damage(np.ones((4, 1)), Subjects.of([0] * 4), np.array([True])).p_value > 0.1


@pytest.mark.parametrize("rate", [0.02, 0.1, 0.4])
def test_equal_sides_are_seldom_called_damaged_in_any_of_many_ways(rate):
    rng = np.random.default_rng(5)
    signs = rng.choice([-1, 0, 1], (300, 10, 12), p=[rate, 1 - 2 * rate, rate])
    assert sum(damage(*study).p_value < 0.025 for study in signs) <= 15


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_statistics_from_sums_match_their_peers():
    pingouin = pytest.importorskip("pingouin")
    rng = np.random.default_rng(2)
    reference, error = rng.normal(400, 50, 15), rng.normal(10, 30, 15)
    total = error_terms(reference, error).sum(axis=0)
    long = pd.DataFrame({"a": reference, "b": reference + error}).stack().reset_index(name="y")
    expected = {
        "sd": error.std(ddof=1),
        "loa_upper": error.mean() + 1.96 * error.std(ddof=1),
        "pearson_r": stats.pearsonr(reference, reference + error).statistic,
        "icc": pingouin.intraclass_corr(long, "level_0", "level_1", "y")["ICC"].iloc[1],
        "mape": 100 * np.mean(np.abs(error) / reference),
    }
    assert {name: float(STATISTICS[name](total)) for name in expected} == pytest.approx(expected)


def test_unpaired_estimates_add_their_variances():
    row = unpaired(Interval(0.8, 0.77, 0.83), Interval(0.7, 0.66, 0.74), 30, 0.02, HIGHER)
    assert [row[key] for key in ("change", "low", "high")] == pytest.approx([-0.1, -0.15, -0.05])
    assert unpaired(Interval(-9, -9, -9), Interval(4, 4, 4), 30, 0, ZERO)["change"] == -5
