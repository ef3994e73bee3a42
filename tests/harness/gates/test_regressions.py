"""Regressions that a mean over the cohort hides, on SIMULATED nights of a real length."""

import numpy as np
import pandas as pd
import pytest

from somnobench.fixtures.nights import Tracker, simulate_hypnogram
from somnobench.harness.gates.checks import checks_table, device_rows, verdict_of
from somnobench.harness.gates.paired_stages import pair_hypnograms
from somnobench.harness.gates.pairs import Paired, Wanted
from somnobench.metrics.stages import N1, N2, N3, REM, SCHEMES, SLEEP, UNSCORED, W

COUNT, EPOCHS = 24, 800
RNG = np.random.default_rng(13)
TRUTH = np.stack([simulate_hypnogram(RNG, EPOCHS) for _ in range(COUNT)])
BASELINE = np.stack([Tracker("aasm", 0.05).score(RNG, night) for night in TRUTH])
NIGHT, EPOCH = np.indices(TRUTH.shape)
NIGHTS = pd.DataFrame({"night": range(COUNT), "subject": range(COUNT)})


def checked(candidate, baseline=BASELINE, truth=TRUTH, groups=None, **margins):
    paired, wanted = Paired(), Wanted({k.replace("__", "."): v for k, v in margins.items()})
    sides = [np.asarray(side, dtype=np.int8) for side in (truth, baseline, candidate)]
    pair_hypnograms(paired, NIGHTS, sides, SCHEMES["aasm"], wanted, 0.8, 2)
    return checks_table({"ring": device_rows(paired, wanted, pd.DataFrame(groups))})


def failed(checks):
    return set(checks.query("verdict == 'fail'")["metric"])


def first(stage, count):
    return (stage == BASELINE) & ((stage == BASELINE).cumsum(axis=1) <= count)


BROKEN = {
    "early REM": np.where(first(N2, 2), REM, BASELINE),
    "brief wakes": np.where((EPOCH % 130 == 100) & (BASELINE != W), W, BASELINE),
    "no REM on a few nights": np.where((BASELINE == REM) & (NIGHT < 5), N2, BASELINE),
    "a few nights of noise": np.where(NIGHT < 4, RNG.integers(5, size=TRUTH.shape), BASELINE),
    "10 min late": np.roll(BASELINE, 20, axis=1),
    "worse throughout": np.stack([Tracker("aasm", 0.2).score(RNG, night) for night in TRUTH]),
}


@pytest.mark.parametrize(
    ("fault", "metric"),
    [
        ("early REM", "REM_LATENCY.mae"),
        ("brief wakes", "AWAKENINGS.mae"),
        ("no REM on a few nights", "damaged_nights"),
        ("a few nights of noise", "damaged_nights"),
        ("10 min late", "lmi.rate_tolerant"),
    ],
)
def test_a_fault_is_a_regression_by_default(fault, metric):
    assert metric in failed(checked(BROKEN[fault]))


@pytest.mark.parametrize("fault", BROKEN)
def test_withholding_dropping_or_coarsening_never_earns_a_pass(fault):
    said, rng = BROKEN[fault], np.random.default_rng(len(fault))
    wrong = said != TRUTH
    worst = (wrong.mean(axis=1).argsort().argsort() >= COUNT - rng.integers(2, 9))[:, None]
    for hidden in (wrong, worst, rng.integers(30, 150) > EPOCH):
        assert verdict_of(checked(np.where(hidden, UNSCORED, said))) == "fail"
    for hidden in (wrong, worst):
        assert verdict_of(checked(np.where(hidden & (said != W), SLEEP, said))) == "fail"


def test_blanking_only_the_false_epochs_of_a_latency_is_no_pass():
    said = np.where(first(N2, 2), UNSCORED, TRUTH)
    assert verdict_of(checked(said, TRUTH)) != "pass"


def test_a_few_gaps_late_in_the_night_are_harmless():
    assert verdict_of(checked(np.where(EPOCH // 2 == 300, UNSCORED, BASELINE))) == "pass"


def test_a_coarse_label_in_both_runs_takes_no_night_out():
    def stray(said):
        return np.where(EPOCH == 400, SLEEP, said)

    checks = checked(stray(BROKEN["worse throughout"]), stray(BASELINE))
    assert "kappa" in failed(checks)
    assert set(checks.query("metric == 'kappa'")["nights"]) == {COUNT}


def test_a_group_that_loses_is_found_though_the_others_gain():
    older = NIGHT < 8
    weak = np.where((BASELINE == REM) & (EPOCH % 5 == 0), N2, BASELINE)
    said = np.where(older, np.where((weak == REM) & (EPOCH % 5 == 1), N2, weak), BASELINE)
    checks = checked(said, weak, groups={"age": np.where(older[:, 0], "older", "younger")})
    rem = checks.query("metric == 'REM.sensitivity'")
    assert list(rem["verdict"]) == ["pass", "fail", "pass"]
    assert list(rem["group"].fillna("")) == ["", "older", "younger"]


def test_an_added_check_blocks_only_with_a_margin():
    said = np.where(first(N2, 10) & (NIGHT < 3), REM, BASELINE)
    latency = "metric == 'REM_LATENCY.mae'"
    checks = checked(said)
    assert (verdict_of(checks), checks.query(latency)["verdict"].item()) == ("pass", "inconclusive")
    assert verdict_of(checked(said, REM_LATENCY__mae=10)) == "inconclusive"


@pytest.mark.parametrize("case", ["rare stage", "latency", "gap"])
def test_one_changed_epoch_does_not_block(case):
    truth = TRUTH.copy()
    truth[0] = np.where(truth[0] == N3, N2, truth[0])
    truth[0, :240], truth[0, 300:302] = W, N3
    said = truth.copy()
    epoch, stage = {"rare stage": (300, N2), "latency": (0, N1), "gap": (300, UNSCORED)}[case]
    said[0, epoch] = stage
    assert verdict_of(checked(said, truth, truth, SOL__mae=5)) == "pass"


def test_a_better_candidate_passes():
    assert verdict_of(checked(BASELINE, BROKEN["worse throughout"])) == "pass"


def test_a_night_without_the_event_is_charged_not_dropped():
    row = checked(BROKEN["no REM on a few nights"], TRUTH).query("metric == 'REM_LATENCY.mae'")
    assert row["nights"].item() == COUNT
    assert row["change"].item() >= 5 * 120 / COUNT


def test_margins_on_other_statistics():
    shorter = np.where(first(N2, 60), W, BASELINE)
    names = ("TST__bias", "TST__loa_lower", "TST__icc", "TST__within", "W__ppv", "mcc")
    assert {n.replace("__", ".") for n in names} <= failed(
        checked(shorter, **dict.fromkeys(names, 0.01))
    )
    back = checked(BASELINE, shorter, TST__bias=1).query("metric == 'TST.bias'")
    assert back["verdict"].item() == "pass"  # a bias that rises towards zero is no loss
    assert back["candidate"].item() - back["baseline"].item() == pytest.approx(30)
