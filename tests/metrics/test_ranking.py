import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.anova import AnovaRM

from somnobench.fixtures.nights import simulate_hypnogram
from somnobench.metrics.parity import consensus_of_others, parity_counts
from somnobench.metrics.ranking import rank_devices, with_gaps
from somnobench.metrics.ranking_methods import (
    measure_rankings,
    repeated_measures_anova,
    tryon_rankings,
)
from somnobench.metrics.stages import N1, N2, SCHEMES, SLEEP, UNSCORED, Stage, W
from somnobench.metrics.subjects import Subjects

VALUES = np.random.default_rng(1).normal([0, 0.3, 0.5, 1], [1, 1, 2, 3], (12, 4))
LONG = pd.DataFrame(VALUES).stack().rename_axis(["subject", "method"]).rename("y").reset_index()


def test_anova_matches_statsmodels():
    peer = AnovaRM(LONG, "y", "subject", ["method"]).fit().anova_table.iloc[0]
    ours = repeated_measures_anova(VALUES)
    assert [ours.f, ours.df_effect, ours.df_error, ours.p_uncorrected] == pytest.approx(list(peer))


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_the_correction_matches_pingouin():
    pingouin = pytest.importorskip("pingouin")
    peer = pingouin.rm_anova(LONG, "y", "method", "subject", correction=True).iloc[0]
    ours = repeated_measures_anova(VALUES)
    assert (ours.epsilon, ours.p_value) == pytest.approx((peer["eps"], peer["p_GG_corr"]))


def test_equal_devices_are_seldom_told_apart_though_subjects_repeat():
    rng, subjects = np.random.default_rng(2), Subjects.of(np.repeat(range(12), 4))

    def device():
        hits = rng.binomial(400, rng.uniform(0.6, 0.9, 12)[subjects.index], (2, 48))
        cells = [hits[0], 400 - hits[0], 0 * hits[0], 400 - hits[1], hits[1], 0 * hits[0]]
        return np.stack(cells, axis=1).reshape(48, 2, 3).astype(float)

    studies = [rank_devices({n: device() for n in "abcd"}, subjects) for _ in range(100)]
    split = sum(study.pairs["differs"].any() for study in studies)
    assert split <= stats.binom.ppf(0.99, 100, 0.05)


def test_each_method_favours_what_it_is_blind_to():
    rng = np.random.default_rng(3)
    reference, noise = rng.normal(400, 40, (2, 20)) - [[0], [400]]
    device = np.column_stack(
        [reference, reference + 30 + noise / 20, reference + noise - noise.mean() + 1]
    )
    sides = np.tile(reference[:, None], 3), device
    names = ["exact", "biased", "noisy"]
    table, _ = measure_rankings(names, {"TST": sides}, Subjects.of(range(20)))
    orders = table.groupby("method")["device"].agg(list)
    assert orders["pearson"] == names
    assert orders["paired_test"] == orders["anova"] == ["exact", "noisy", "biased"]
    noisy = table.query("device == 'noisy'").set_index("method")["value"]
    assert noisy["paired_test"] == pytest.approx(stats.ttest_rel(device[:, 2], reference).pvalue)
    assert noisy["pearson"] == pytest.approx(stats.pearsonr(device[:, 2], reference).statistic)


def test_tryon_ignores_mistakes_among_stages_of_sleep():
    right, muddled = (
        [[8, 2, 0, 0], [0, 5, 0, 0], [1, 0, 4, 0]],
        [[8, 0, 2, 0], [0, 0, 5, 0], [1, 4, 0, 0]],
    )
    table = tryon_rankings(["right", "muddled"], np.array([[right, muddled]], float))
    assert set(table["rank"]) == {1}
    assert table["value"].tolist() == pytest.approx([0.85, 0.85, 0.9, 0.9, 0.8, 0.8])


def test_a_scorer_has_no_vote_in_their_own_yardstick_and_gaps_count_for_neither_side():
    scorers = np.array([[W, N1, UNSCORED], [W, N2, N2], [N1, N2, N2]], np.int8)
    others = consensus_of_others(scorers, None)
    assert others[0].tolist() == [W, N2, N2]
    counts = parity_counts(others, scorers, np.array([UNSCORED, N2, N2], np.int8))
    assert counts.sum(axis=(2, 3)).tolist() == [[1, 1], [2, 2], [2, 2]]
    assert counts[0, 0, N2, N1] == counts[0, 1, N2, N2] == 1


@pytest.mark.parametrize("seed", range(15))
def test_withholding_or_coarsening_never_earns_a_better_place(seed):
    """The worse device gives up its worst epochs or nights, starts late, or says only SLEEP."""
    rng = np.random.default_rng(seed)
    nights = int(rng.integers(4, 16))
    truth = np.stack([simulate_hypnogram(rng, 400) for _ in range(nights)])

    def erring(share):
        return np.where(rng.random(truth.shape) < share, (truth + rng.integers(1, 5)) % 5, truth)

    rivals, own = {"a": erring(0.1), "b": erring(0.13)}, erring(rng.uniform(0.14, 0.25))

    def place(said):
        given = {}
        for name, stages in (rivals | {"own": said}).items():
            counts = np.zeros((nights, len(Stage), len(Stage)), int)
            np.add.at(counts, (np.arange(nights)[:, None], truth, stages), 1)
            given[name] = with_gaps(counts, SCHEMES["aasm"])
        table = rank_devices(given, Subjects.of(range(nights))).devices
        return table.set_index("device").loc["own", "rank"]

    wrong = own != truth
    worst = (wrong.mean(axis=1).argsort().argsort() >= nights - rng.integers(1, 3))[:, None]
    late = np.arange(400) < rng.integers(10, 40)
    hidden = [wrong, wrong & worst, worst, late, late & worst]
    variants = [np.where(where, UNSCORED, own) for where in hidden]
    variants += [np.where(where & (own != W), SLEEP, own) for where in hidden]
    assert min(map(place, variants)) >= place(own)
