"""Whole studies on public recordings, against published values and YASA."""

import warnings

import numpy as np
import pytest

from somnobench.adapters.options import Options
from somnobench.adapters.registry import read
from somnobench.adapters.stages.gridding import own_grid
from somnobench.harness import validate
from somnobench.metrics.lag import estimate_lag
from somnobench.metrics.stages import SCHEMES


def pooled(run, device, metric):
    table = run.epoch_agreement.query(
        "scheme == 'aasm' and stage == 'ALL' and aggregate == 'pooled'"
    )
    return table.set_index(["device", "metric"]).loc[(device, metric), "value"]


def test_boas_without_a_coverage_limit(shared):
    options = {"min_coverage": 0, "group_by": [], "resamples": 0}
    run = validate(shared / "studies/boas.toml", options=options, report=False)
    epochs = run.confusion.query("scheme == 'aasm'").groupby("device")["epochs"].sum()
    assert epochs.to_dict() == {"headband": 56504, "psg-algorithm": 59907}
    for device, accuracy, kappa in (
        ("headband", 0.86905, 0.7761),
        ("psg-algorithm", 0.87739, 0.7936),
    ):
        assert pooled(run, device, "accuracy") == pytest.approx(accuracy, abs=5e-6)
        assert pooled(run, device, "kappa") == pytest.approx(kappa, abs=5e-5)


def test_boas_exclusions_and_subgroups(boas_run):
    excluded = boas_run.nights.query("status == 'excluded'")
    assert excluded[["device", "night"]].values.tolist() == [
        ["headband", n] for n in ("1", "13", "57", "61")
    ]
    assert excluded["reason"].str.contains("under min_coverage").all()
    groups = boas_run.agreement_by_group.query("measure == 'TST'")
    assert set(groups["group"]) == {"F", "M"}
    assert groups.groupby("device")["n"].sum().to_dict() == {"headband": 60, "psg-algorithm": 64}


@pytest.mark.parametrize("device", ["headband", "psg-algorithm"])
def test_boas_repeated_nights_limits_agree_with_yasa(boas_run, device):
    names = ["TST", "SE", "SOL", "WASO", "N1", "N2", "N3", "REM"]
    measures = boas_run.measures.query("device == @device and measure in @names")
    sides = [
        measures.pivot(index="night", columns="measure", values=f"{side}_value")
        for side in ("reference", "device")
    ]
    subjects = measures.groupby("night")["subject"].first().to_dict()
    with warnings.catch_warnings(action="ignore"):
        yasa = pytest.importorskip("yasa", reason="the `peers` extra is not installed")
        theirs = yasa.SleepStatsAgreement(*sides, subjects=subjects).summary(ci_method="param")
    ours = boas_run.agreement.query("device == @device").set_index("measure")
    for name in names:
        for their_name, our_name in (("bias_mean", "bias"), ("loa_lower",) * 2, ("loa_upper",) * 2):
            found = ours.loc[name, [our_name, f"{our_name}_low", f"{our_name}_high"]].tolist()
            wanted = theirs.loc[name, their_name][["center", "lower", "upper"]].tolist()
            assert found == pytest.approx(wanted, abs=1e-6)


def test_unshifted_boas_nights_get_no_clock_warning(boas_run):
    assert boas_run.nights["lag_clear"].mean() <= 0.02


def test_shifts_put_into_boas_nights_are_recovered(shared, boas_run):
    codes = {
        "0": "W",
        "1": "N1",
        "2": "N2",
        "3": "N3",
        "4": "REM",
        "8": "UNSCORED",
        "-2": "UNSCORED",
    }

    def stages(night, kind, column):
        (path,) = shared.glob(f"data/paired/boas/sub-{night}/eeg/*{kind}_events.tsv")
        return own_grid(
            read(path, Options(codes=codes, stage_column=column)).recordings[0].spans
        ).stage

    included = boas_run.nights.query("device == 'headband' and status == 'included'")["night"]
    nights = [(stages(n, "psg", "stage_hum"), stages(n, "headband", "stage_ai")) for n in included]
    for shift in (1, -2, 5, -20, 45, 120, -120, 240, -240):
        lags = [
            estimate_lag(*night, SCHEMES["aasm"], device_first=shift).epochs for night in nights
        ]
        assert np.mean(np.abs(np.array(lags) - shift) <= 1) >= 0.95, shift


def test_surrey_night_4_gets_a_clock_warning_and_moves_only_on_request(shared, write):
    files = (shared / "data/paired/surrey").as_posix() + "/sub-{night}/*/eeg/*"
    study = write(
        "study.toml",
        f'[reference]\nfiles = "{files}acq-PSG*.tsv"\n[devices.ear]\nfiles = "{files}cEEGrid*.tsv"',
    )
    run = validate(study, report=False)
    night = run.nights.set_index("night").loc["004"]
    assert abs(abs(night["lag_s"]) - 99 * 30) <= 30
    assert night["shift_s"] == 0
    assert (
        run.notes.query("night == '004' and level == 'warning'")["message"]
        .str.contains("clock")
        .any()
    )
    aligned = validate(study, options={"align": "auto"}, report=False)
    assert aligned.nights.set_index("night").loc["004", "shift_s"] == -night["lag_s"]
    kappa = "night == '004' and scheme == 'aasm' and stage == 'ALL'"
    assert run.night_agreement.query(kappa)["kappa"].item() < 0.1
    assert aligned.night_agreement.query(kappa)["kappa"].item() > 0.4


def test_dod_h_gives_the_published_fleiss_kappas_and_confusion_matrix(shared):
    run = validate(shared / "studies/dod-h.toml", options={"resamples": 0}, report=False)
    kappa = run.scorers.set_index("night")["fleiss_kappa"]
    assert kappa["ALL"] == pytest.approx(0.702247, abs=1e-6)
    assert kappa.drop("ALL").mean() == pytest.approx(0.694902, abs=1e-6)
    assert run.scorers.query("night != 'ALL'")["needs_revision"].sum() == 22
    matrix = run.confusion.query("device == 'SimpleNet' and scheme == 'aasm'")["epochs"]
    assert matrix.to_numpy().reshape(5, 5).tolist() == [
        [2542, 196, 132, 6, 164],  # published: 129
        [192, 834, 383, 1, 95],
        [84, 242, 10788, 446, 319],
        [14, 0, 507, 2993, 0],
        [52, 68, 242, 0, 4365],
    ]


def test_the_eesm19_scorers_pair_up_despite_their_lengths_and_onsets(shared, write):
    files = (shared / "data/paired/eesm19").as_posix() + "/sub-{subject}/ses-{night}/eeg/*"
    study = write(
        "study.toml",
        f'[reference]\nfiles = "{files}scoring1*"\n[devices.second]\nfiles = "{files}scoring2*"',
    )
    run = validate(study, report=False)
    assert run.nights["subject"].nunique() == 5
    assert not run.nights["lag_clear"].any()
    assert run.nights["status"].tolist() == ["included"] * 20
    assert pooled(run, "second", "kappa") > 0.75
