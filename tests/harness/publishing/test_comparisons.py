import numpy as np
import pytest
from statsmodels.stats.inter_rater import cohens_kappa

from somnobench.harness import InputError
from somnobench.harness.analyses.staging.comparisons import comparison_tables
from somnobench.harness.analyses.staging.ranking import ranking_tables
from somnobench.metrics.stages import DEEP, LIGHT, REM, UNSCORED, W


def exact(rng, night, truth):
    return truth


def deep_is_n2_n3_rem(rng, night, truth):
    return np.array([W, LIGHT, DEEP, DEEP, DEEP])[truth]


def gappy(rng, night, truth):
    stages = np.array([W, LIGHT, LIGHT, DEEP, REM])[truth]
    stages[100 : 250 if night == 1 else 110] = UNSCORED
    return None if night == 0 else stages


@pytest.fixture(scope="module")
def run(simulated_study, compared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    devices = {"odd": deep_is_n2_n3_rem, "gappy": gappy, "exact": exact}
    return compared(simulated_study(folder, {"a": exact}, devices, nights=10), folder / "run")


def test_the_ranking_is_on_shared_nights_under_the_finest_common_scheme(run):
    ranking = run.ranking.set_index("device")
    assert set(ranking["scheme"]) == {"type2"}
    assert (ranking["nights"].tolist(), ranking["subjects"].tolist()) == ([8] * 3, [4] * 3)
    assert ranking.loc[["exact", "gappy", "odd"], "rank"].tolist() == [1, 1, 3]
    assert ranking.loc[["exact", "gappy", "odd"], "rank_worst"].tolist() == [2, 2, 3]
    assert ranking.loc["gappy", "accuracy_gaps_as_errors"] == pytest.approx(290 / 300)


def test_data_loss_counts_missing_nights_and_gaps(run):
    loss = run.data_loss.set_index("device")
    assert loss.loc["gappy", ["nights_lost", "epochs_lost"]].tolist() == [2, 300 + 150 + 8 * 10]
    assert loss.loc["gappy", "epoch_loss"] == pytest.approx(530 / 3000)
    assert loss.loc["exact", ["night_loss", "epoch_loss"]].tolist() == [0, 0]


def test_a_device_whose_deep_is_n2_n3_and_rem_is_found_out(run):
    best = run.stage_groupings.query("rank == 1").set_index("device")
    assert best.loc["odd", "grouping"] == "W = W; LIGHT = N1; DEEP = N2 + N3 + REM"
    assert best.loc["odd", "kappa"] == pytest.approx(1)
    assert best.loc["odd", "gain_low"] > 0
    assert best["assumed"].to_dict() == {"odd": False, "gappy": True, "exact": True}


def test_separate_runs_rank_as_one_does(run, simulated_study, compared, tmp_path):
    study = simulated_study(tmp_path, {"a": exact}, {"x": deep_is_n2_n3_rem}, nights=10)
    alone = compared(study, tmp_path / "run")
    assert list(comparison_tables(alone)) == ["stage_groupings"]
    entries = {"odd": (alone, "x"), "gappy": (run, "gappy"), "exact": (run, "exact")}
    for name, table in ranking_tables(entries).items():
        assert table.to_csv() == run.tables[name].to_csv()
    with pytest.raises(InputError, match="has no device"):
        ranking_tables({"odd": (alone, "odd")})


def test_runs_against_different_references_are_refused(
    run, simulated_study, compared, erring, tmp_path
):
    other = compared(simulated_study(tmp_path, {"a": erring(0.3)}, {"x": exact}), tmp_path / "run")
    with pytest.raises(InputError, match="differ in the reference"):
        ranking_tables({"one": (run, "exact"), "other": (other, "x")})


def test_devices_without_a_shared_night_get_no_ranking(simulated_study, compared, tmp_path):
    devices = {
        "early": lambda rng, night, truth: truth if night < 2 else None,
        "late": lambda rng, night, truth: truth if night >= 2 else None,
    }
    run = compared(simulated_study(tmp_path, {"a": exact}, devices), tmp_path / "run")
    assert "ranking" not in run.tables
    assert run.data_loss["nights_lost"].tolist() == [4, 2]


def test_with_two_scorers_parity_is_their_kappa_with_each_other(
    simulated_study, compared, erring, tmp_path
):
    study = simulated_study(tmp_path, {"a": exact, "b": erring(0.3)}, {"as_a": exact})
    run = compared(study, tmp_path / "run")
    epochs = run.sql("FROM epochs WHERE role = 'scorer'")
    kappas = []
    for _, night in epochs.pivot(
        index=["night", "epoch"], columns="source", values="stage"
    ).groupby("night"):
        a, b = (
            night[name].to_numpy()[:, None] == epochs["stage"].unique().tolist() for name in "ab"
        )
        kappas.append(cohens_kappa(a.T.astype(int) @ b.astype(int), return_results=False))
    each = run.parity_scorers.query("metric == 'kappa'")
    assert each["scorer_value"].tolist() == pytest.approx([np.mean(kappas)] * 2)
    assert each["device_value"].tolist() == pytest.approx([np.mean(kappas), 1])
    overall = run.parity.query("metric == 'kappa'").iloc[0]
    assert overall["difference"] == pytest.approx((1 - np.mean(kappas)) / 2)
    assert (overall["nights"], overall["subjects"]) == (6, 3)


def test_dod_h_ranks_simplenet_by_the_published_matrix(dod_run):
    published = [
        [2542, 196, 129, 6, 164],
        [192, 834, 383, 1, 95],
        [84, 242, 10788, 446, 319],
        [14, 0, 507, 2993, 0],
        [52, 68, 242, 0, 4365],
    ]
    ranking = dod_run.ranking.set_index("device")
    assert ranking.loc["SimpleNet", "kappa"] == pytest.approx(
        cohens_kappa(published).kappa, abs=3e-4
    )
