import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from somnobench.harness import InputError, compare, validate
from somnobench.harness.gates.comparison import compare_runs


@pytest.fixture(scope="module")
def dod(shared, tmp_path_factory):
    """Two published algorithms, each as the device `stager` of a study of its own."""
    head = (shared / "studies/dod-h.toml").read_text().partition("[devices.")[0]

    def run(algorithm):
        device = f"""[devices.stager]
            files = "../data/paired/dod-h/algorithms/{algorithm}/{{night}}.json"
            codes = "yasa"
            start = "lights_off"
            """
        study = tmp_path_factory.mktemp("dod") / "study.toml"
        study.write_text((head + device).replace("../data", (shared / "data").as_posix()))
        return validate(study, study.parent / "run", options={"resamples": 0}, report=False)

    return run("SimpleNet"), run("Tsinalis_et_Al")


def test_simplenet_to_tsinalis_is_a_regression_with_a_report(dod, cli, tmp_path):
    assert cli("compare", dod[0].folder, dod[1].folder, "--out", tmp_path).status == 1
    page = (tmp_path / "comparison.html").read_text()
    kappas = [
        run.night_agreement.query("scheme == 'aasm' and stage == 'ALL'").set_index("night")["kappa"]
        for run in dod
    ]
    most = (kappas[1] - kappas[0]).abs().nlargest(6).index
    assert re.findall(r'alt="Night (\S+)\.', page) == list(most)
    assert (tmp_path / "comparison.md").read_text().startswith("## somnobench: Regression")
    assert json.loads((tmp_path / "comparison.json").read_text())["verdict"] == "fail"
    checks = pd.read_csv(tmp_path / "comparison.csv")
    failures = ElementTree.parse(tmp_path / "comparison.xml").findall(".//failure[@type='fail']")
    assert len(failures) == (checks["verdict"] == "fail").sum() > 0


def test_the_reverse_is_none_and_matches_a_paired_t_test(dod):
    from scipy.stats import ttest_rel

    checks = compare(dod[1], dod[0])
    assert checks.attrs["verdict"] == "pass"
    for measure in ("TST", "SE", "WASO", "SOL"):
        own = [run.measures[run.measures["measure"] == measure] for run in dod]
        errors = [(side["device_value"] - side["reference_value"]).abs() for side in own]
        row = checks.set_index("metric").loc[f"{measure}.mae"]
        assert row["low"] == pytest.approx(ttest_rel(*errors).confidence_interval().low)


def test_a_run_against_itself_passes(dod, boas_run, cli, tmp_path):
    assert cli("compare", dod[0].folder, dod[0].folder, "--out", tmp_path).status == 0
    checks = compare(boas_run, boas_run)  # with gaps, lost nights and repeated nights
    assert checks.attrs["verdict"] == "pass"
    assert checks["subjects"].max() == 47


@pytest.mark.parametrize("sides", [("WWWW", "WWWW"), ("WLLW", "WWWW")])
def test_so_does_a_single_night_with_undefined_values(paired, sides):
    run = validate(paired({"a": sides}), report=False)
    assert set(compare(run, run).query("metric != 'doubts'")["verdict"]) == {"pass"}


def verdicts(checks):
    return checks.set_index(["metric", "basis"])["verdict"]


def withheld(epochs, rows):
    return epochs.assign(device=epochs["device"].mask(rows, "?"))


def mean_kappa(run):
    return run.epoch_agreement.query("metric == 'kappa' and aggregate == 'mean'")["value"].iloc[0]


@pytest.mark.parametrize("way", ["no answer", "under min_coverage", "not in the study"])
def test_losing_the_hard_nights_does_not_pass(baseline, epochs, run_of, way):
    hard = epochs["night"] < 3
    table = {
        "no answer": withheld(epochs, hard),
        "under min_coverage": withheld(epochs, hard & (epochs["epoch"] < 70)),
        "not in the study": epochs[~hard],
    }[way]
    candidate = run_of(table)
    assert mean_kappa(candidate) > mean_kappa(baseline) + 0.05
    found = compare_runs(baseline, candidate)
    assert found.verdict != "pass"
    assert found.checks.set_index("metric")["change"]["coverage"] == pytest.approx(-3 / 12)
    assert (found.checks.query("metric == 'kappa'")["change"] <= 0).all()
    lost = found.nights.query("status == 'lost'")
    assert list(lost["night"]) == ["0", "1", "2"]
    assert lost["reason"].notna().all()


def test_withholding_its_errors_gains_nothing_whatever_its_min_coverage(baseline, epochs, run_of):
    candidate = run_of(withheld(epochs, epochs["device"] != epochs["reference"]), min_coverage=0)
    assert mean_kappa(candidate) == 1
    found = compare_runs(baseline, candidate)
    assert found.verdict != "pass"
    assert (found.checks.query("higher_is_better")["change"] <= 0).all()
    assert (found.nights["status"] == "lost").sum() == 3  # by the baseline's min_coverage


def test_a_stricter_min_coverage_hides_no_night(epochs, run_of):
    table = withheld(epochs, (epochs["night"] < 3) & (epochs["epoch"] < 20))
    checks = compare(run_of(table), run_of(table, min_coverage=0.99))
    assert set(checks.query("metric == 'kappa'")["nights"]) == {12}
    assert not checks["change"].any()


def test_a_rare_stage_cannot_hide_inside_the_coverage_margin(baseline, epochs, run_of):
    wake = epochs["reference"] == "W"
    few = wake & (wake.groupby(epochs["night"]).cumsum() <= 5)
    found = verdicts(compare(baseline, run_of(withheld(epochs, few))))
    assert found["coverage", "all"] == found["W.sensitivity", "shared"] == "pass"
    assert found["W.sensitivity", "all"] != "pass"


def test_more_coverage_passes_but_excuses_no_worse_answers(baseline, epochs, run_of):
    patchy = run_of(withheld(epochs, epochs["night"] == 4))
    assert compare(patchy, baseline).attrs["verdict"] == "pass"
    worse = run_of(epochs.assign(device=epochs["device"].mask(epochs["epoch"] % 15 == 0, "W")))
    assert verdicts(compare(patchy, worse))["accuracy", "shared"] == "fail"


def test_a_coarser_scheme_fails_unless_it_is_asked_for(baseline, epochs, run_of, write):
    coarse = run_of(epochs.assign(device=epochs["reference"].where(lambda s: s == "W", "SLEEP")))
    assert verdicts(compare(baseline, coarse))["kappa", "all"] == "fail"
    checks = compare(baseline, coarse, criteria=write("c.toml", 'scheme = "sleep-wake"'))
    assert set(checks.query("metric != 'doubts'")["verdict"]) == {"pass"}


def test_a_stage_that_it_never_gives_fails(baseline, epochs, run_of, write):
    candidate = run_of(epochs.assign(device=epochs["device"].replace("REM", "DEEP")))
    assert candidate.about["devices"]["device"]["scheme"] == "type2"  # under which it lost nothing
    assert verdicts(compare(baseline, candidate))["REM.sensitivity", "shared"] == "fail"
    lax = write(
        "c.toml", "[margins]\nkappa = 1\naccuracy = 1\nsensitivity = 1\nW.sensitivity = 0.1"
    )
    checks = compare(baseline, candidate, criteria=lax)
    assert set(checks.query("required")["verdict"]) == {"pass"}
    assert "REM.mae" in set(checks.query("verdict != 'pass'")["metric"])
    assert checks.set_index("metric")["margin"]["W.sensitivity"] == 0.1


def test_finding_no_sleep_does_not_hide_a_latency(paired):
    before, after = (
        validate(paired({"a": ("WWSSSS", said)}, name=f"{said}.csv"), report=False)
        for said in ("WWSSSS", "WWWWWW")
    )
    checks = compare(before, after)
    assert checks.set_index("metric")["change"]["SOL.mae"] == 2
    assert checks.attrs["verdict"] == "inconclusive"


def test_devices_are_matched_by_name_and_none_may_go_missing(baseline, epochs, run_of, tmp_path):
    name = "<b>@all|`x`"
    two = run_of(epochs.assign(**{name: epochs["reference"]}))
    checks = compare(two, baseline, tmp_path)
    assert list(checks.query("verdict != 'pass'")["device"]) == [name]
    assert checks.attrs["verdict"] == "fail"
    assert f"### `` {name} ``" in (tmp_path / "comparison.md").read_text()
    assert name not in (tmp_path / "comparison.html").read_text()
    assert compare(two, baseline, tmp_path, device="device").attrs["verdict"] == "pass"
    assert compare(two, baseline, tmp_path, device=name).attrs["verdict"] == "fail"
    renamed = run_of(
        epochs.rename(columns={"device": "v2"}).sort_values("subject", kind="stable"), "b.csv"
    )
    assert compare(baseline, renamed).attrs["verdict"] == "pass"
    with pytest.raises(InputError, match="no device has the same name"):
        compare(two, renamed)


@pytest.mark.parametrize("way", ["one epoch", "shorter", "other nights"])
def test_another_reference_is_refused(baseline, epochs, run_of, cli, tmp_path, way):
    table = {
        "one epoch": epochs.assign(reference=epochs["reference"].mask(epochs.index == 50, "?")),
        "shorter": epochs[:-1],
        "other nights": epochs.assign(night=epochs["night"] + 100),
    }[way]
    ran = cli("compare", baseline.folder, run_of(table).folder, "--out", tmp_path / "out")
    assert ran.status == 2
    assert "same reference" in ran.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("kapa = 0.1", "Did you mean 'kappa'"),
        ("kappa = -0.1", "cannot be"),
        ("accuracy = 5", "0.05"),
    ],
)
def test_a_faulty_margin_is_refused(baseline, write, line, message):
    with pytest.raises(InputError, match=message):
        compare(baseline, baseline, criteria=write("c.toml", f"[margins]\n{line}"))


def test_vitals(vitals_baseline, vitals_run, windows, tmp_path):
    assert compare(vitals_baseline, vitals_baseline).attrs["verdict"] == "pass"
    worse = vitals_run(windows.assign(device=60 + 2 * (windows["device"] - 60)))
    checks = compare(vitals_baseline, worse, tmp_path).set_index("metric")
    assert (checks["change"]["hr.mae"], checks["verdict"]["hr.mae"]) == (pytest.approx(1.8), "fail")
    assert "1.80 → 3.60" in (tmp_path / "comparison.html").read_text()
    other = vitals_run(windows.assign(reference=60 + (windows.index == 150)))
    with pytest.raises(InputError, match=r"same reference.*1 night \(b\)"):
        compare(vitals_baseline, other)


def test_vitals_cannot_gain_by_withholding(vitals_baseline, vitals_run, windows):
    """It drops four hard windows a night, which all but hides that it got worse on the rest."""
    rates = windows["device"]
    hidden = np.where(np.arange(800) % 100 < 4, np.nan, rates + 1.2 * np.sign(rates - 60))
    candidate = vitals_run(windows.assign(device=hidden))
    assert candidate.night_vitals["mae"].mean() < 1.8 + 1
    found = verdicts(compare(vitals_baseline, candidate))
    assert found["hr.coverage", "all"] == "pass"
    assert found["hr.mae", "shared"] == found["hr.mae", "all"] == "fail"


def test_nor_by_a_recording_that_ends_early(vitals_run, windows):
    before, after = (vitals_run(windows, postures=False, kept=kept) for kept in (100, 60))
    assert set(after.night_vitals["coverage"]) == {0.6}
    checks = compare(before, after).set_index("metric")
    assert checks["change"]["hr.coverage"] == pytest.approx(-0.4)
    assert checks.attrs["verdict"] == "fail"
