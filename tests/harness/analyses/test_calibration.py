"""Probabilities, on simulated models, against scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from sklearn.calibration import calibration_curve
from sklearn.metrics import brier_score_loss, roc_auc_score

import somnobench as sb
from somnobench.metrics import calibration

STAGES = ["W", "N1", "N2", "N3", "REM"]
QUICK = {"resamples": 0}


def simulated(nights=12, epochs=500, seed=0):
    """Each epoch's stage is drawn from the model's own probabilities, so it is calibrated."""
    rng = np.random.default_rng(seed)
    leaning = np.eye(5)[rng.integers(5, size=(nights, epochs // 20))].repeat(20, axis=1)
    weights = np.exp(2.5 * leaning + rng.normal(size=leaning.shape))
    values = weights / weights.sum(axis=2, keepdims=True)
    return (values.cumsum(axis=2) < rng.random((nights, epochs, 1))).sum(axis=2), values


def sharpened(values):
    return values**3 / (values**3).sum(axis=-1, keepdims=True)


def paired(truth, **devices):
    nights = {n: [pd.DataFrame(v, columns=STAGES) for v in own] for n, own in devices.items()}
    return sb.pair([np.array(STAGES)[night] for night in truth], nights)


TRUTH, VALUES = simulated()
FLAT = TRUTH.ravel(), VALUES.reshape(-1, 5)


@pytest.fixture(scope="module")
def run():
    table = paired(TRUTH, fair=VALUES, bold=sharpened(VALUES))
    table["site"] = np.where(table["night"].astype(int) <= 6, "a", "b")
    return sb.validate(table, options=QUICK | {"group_by": "site"})


def test_scores_are_scikit_learns(run):
    (truth, values), found = FLAT, run.calibration.query("device == 'fair'").set_index("stage")
    assert found.brier["ALL"] == pytest.approx(brier_score_loss(truth, values), abs=1e-12)
    assert found.auc["ALL"] == pytest.approx(roc_auc_score(truth, values, multi_class="ovr"), 1e-12)
    for at, stage in enumerate(STAGES):
        assert found.brier[stage] == pytest.approx(brier_score_loss(truth == at, values[:, at]))
        assert found.auc[stage] == pytest.approx(roc_auc_score(truth == at, values[:, at]), 1e-12)
    right, sure = values.argmax(axis=1) == truth, values.max(axis=1)
    observed, stated = calibration_curve(right, sure, n_bins=10)
    bins = run.calibration_bins.query("device == 'fair' and stage == 'ALL'")
    np.testing.assert_allclose(bins[["observed", "probability"]].T, [observed, stated])
    assert found.ece["ALL"] == pytest.approx(np.average(abs(observed - stated), None, bins.epochs))
    assert found.accuracy_at_80["ALL"] == pytest.approx(right[np.argsort(-sure)[:4800]].mean())
    group = run.calibration_by_group.query("device == 'fair' and group == 'a' and stage == 'ALL'")
    assert group.brier.item() == pytest.approx(brier_score_loss(truth[:3000], values[:3000]))


def test_only_the_overconfident_model_has_a_calibration_error(run, tmp_path):
    found = run.calibration.query("stage == 'ALL'").set_index("device")
    assert found.ece["fair"] < 0.02 < 0.15 < found.ece_low["bold"]
    (tmp_path / "c.toml").write_text('[[criteria]]\nmetric = "ece"\nat_most = 0.1\n')
    verdicts = sb.certify(run, tmp_path / "c.toml").set_index("device")["verdict"]
    assert verdicts.to_dict() == {"fair": "pass", "bold": "fail"}
    assert run.findings.query("kind == 'calibration'").device.tolist() == ["bold"]
    assert "Can its probabilities be believed?" in (run.folder / "report.html").read_text("utf-8")


def test_ties_and_chunks_leave_auc_exact():
    truth = FLAT[0] == 0
    coarse = FLAT[1][:, 0].round(1)
    values, who = np.column_stack([1 - coarse, coarse]), np.arange(len(truth)) % 7
    parts = np.array_split(np.arange(len(truth)), 3)
    chunks = [calibration.Chunk(who[p], truth[p].astype(int), values[p]) for p in parts]
    found = calibration.calibration_tables(lambda: chunks, ["no", "yes"], 7)
    assert found.calibration.auc[2] == pytest.approx(roc_auc_score(truth, coarse), 1e-12)
    assert (found.confidence.kept >= found.confidence.percent / 100).all()


def test_withheld_probabilities_earn_no_pass_and_are_a_regression(tmp_path):
    table = paired(TRUTH, model=VALUES)
    before = sb.validate(table, options=QUICK, report=False)
    table.loc[FLAT[1].argmax(axis=1) != FLAT[0], table.filter(like="_p_").columns] = np.nan
    after = sb.validate(table, options=QUICK, report=False)
    (tmp_path / "c.toml").write_text('[[criteria]]\nmetric = "brier"\nat_most = 0.4\n')
    row = sb.certify(after, tmp_path / "c.toml").iloc[0]
    assert (row["high"] < 0.4, row["verdict"]) == (True, "inconclusive")
    bold = sb.validate(paired(TRUTH, model=sharpened(VALUES)), options=QUICK, report=False)
    failed = sb.compare(before, bold).query("verdict == 'fail'")
    assert failed["metric"].tolist() == ["brier"]
    assert sb.compare(before, before).attrs["verdict"] == "pass"


@pytest.mark.parametrize(
    ("pattern", "labels"), [("p_{}", True), ("prob{}", False), ("net {} prob", True), ("{}", False)]
)
def test_columns_of_a_paired_table(tmp_path, pattern, labels):
    truth, values = FLAT[0][:1000], FLAT[1][:1000]
    table = pd.DataFrame(values, columns=list(map(pattern.format, STAGES)))
    table = table.assign(subject=np.repeat(["a", "b"], 500), reference=np.array(STAGES)[truth])
    if labels:
        table["net"] = np.array(STAGES)[values.argmax(axis=1)]
    table.to_csv(tmp_path / "t.csv", index=False)
    run = sb.validate(tmp_path / "t.csv", options=QUICK, report=False)
    assert run.calibration.brier[0] == pytest.approx(brier_score_loss(truth, values))
    assert run.sql("SELECT count(p_W) AS n FROM probabilities").n[0] == 1000


def test_files_are_shifted_with_their_stages_and_summed_to_the_references_scheme(tmp_path):
    names = np.array(["W", "LIGHT", "LIGHT", "DEEP", "REM"])
    pd.DataFrame({"stage": names[TRUTH[0]]}).to_csv(tmp_path / "psg.csv", index=False)
    pd.DataFrame(VALUES[0, 4:], columns=STAGES).to_csv(tmp_path / "net.csv", index=False)
    (tmp_path / "study.toml").write_text(
        '[reference]\nfiles = "psg.csv"\n[devices.net]\nfiles = "net.csv"\noffset_s = 120\n'
    )
    found = sb.validate(tmp_path / "study.toml", options=QUICK, report=False).calibration
    light = VALUES[0, 4:, 1:3].sum(axis=1)
    assert found.stage.tolist() == ["ALL", "W", "LIGHT", "DEEP", "REM"]
    assert found.brier[2] == pytest.approx(brier_score_loss(names[TRUTH[0, 4:]] == "LIGHT", light))
    assert found.coverage[0] == 496 / 500


def test_pair_refuses_a_series_whose_epochs_were_dropped():
    night = pd.Series(np.array(STAGES)[TRUTH[0]])
    with pytest.raises(sb.InputError, match="reindex"):
        sb.pair([night], {"d": [night.drop(range(30, 40))]})
