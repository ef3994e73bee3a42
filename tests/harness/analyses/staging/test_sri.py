"""The SRI sample against the output of SRI's R pipeline, YASA and pingouin."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

SRI = {"TST": "TST", "SE": "SE", "SOL": "SOL", "WASO": "WASO", "Light": "LIGHT", "Deep": "DEEP"}
SRI |= {"REM": "REM", "LightPerc": "PLS", "DeepPerc": "PDS", "REMPerc": "PRS"}
YASA = {"WASO": "WASO_SPT", "SME": "SE_SPT", "SOL_5min": "SOL_5MIN", "Lat_REM": "REM_LATENCY_TIB"}
YASA |= {"%REM": "PRS", "%LIGHT": "PLS", "%DEEP": "PDS"}
STAGES = {"wake": "W", "light": "LIGHT", "deep": "DEEP", "rem": "REM"}


@pytest.fixture(scope="module")
def expected(shared):
    return lambda name: pd.read_csv(shared / f"data/paired/sri/expected/{name}.csv")


@pytest.fixture(scope="module")
def by_measure(sri_run):
    trends = sri_run.trends.query("against == 'reference'").drop(columns="device")
    return sri_run.agreement.merge(trends, how="left").set_index("measure")


def numbers(*texts):
    return [float(n) for n in re.findall(r"(?<![a-z\d.])-?\d+\.?\d*", " ".join(texts))]


def bounds(row, name):
    return [row[f"{name}_low"], row[f"{name}_high"]]


def test_sleep_measures_match_sri(sri_run, expected):
    ours = sri_run.measures.set_index(["measure", "night"])
    theirs = expected("sri_sleep_measures")
    assert ours.loc["TIB", "reference_value"].tolist() == theirs["TIB"].tolist()
    for name, measure in SRI.items():
        assert ours.loc[measure, "reference_value"].tolist() == approx(theirs[f"{name}_ref"])
        assert ours.loc[measure, "device_value"].tolist() == approx(theirs[f"{name}_device"])


def test_sleep_measures_match_yasa(sri_run, expected):
    ours = sri_run.measures.set_index(["measure", "night"])
    for side, theirs in expected("yasa_sleep_stats").groupby("scorer"):
        for name in theirs.columns[2:]:
            values = ours.loc[YASA.get(name, name), f"{side}_value"].to_numpy()
            assert values == approx(theirs[name].to_numpy(), abs=1e-4), name


def test_discrepancies_match_sri(by_measure, expected):
    for _, theirs in expected("sri_group_discrepancies").iterrows():
        ours = by_measure.loc[SRI[theirs["measure"].split()[0]]]
        described = ours[["device_mean", "device_sd", "reference_mean", "reference_sd"]].tolist()
        assert described == approx(numbers(theirs["device"], theirs["reference"]), abs=1e-4)
        assert ours["proportional_bias"] == theirs["prop.bias"]
        assert ours["heteroscedastic"] == theirs["heterosced"]
        assert (ours["shapiro_p"] > 0.05) == theirs["normality"]
        bias, lower = (numbers(theirs[c], theirs[f"{c}_CI"]) for c in ("bias", "LOA.lower"))
        if not theirs["prop.bias"]:
            assert [ours["bias"], ours["sd"], *bounds(ours, "bias")] == approx(bias, abs=1e-4)
            upper = numbers(theirs["LOA.upper"], theirs["LOA.upper_CI"])
            for name, printed in (("loa_lower", lower), ("loa_upper", upper)):
                assert [ours[name], *bounds(ours, name)] == approx(printed, abs=0.006)
            continue
        assert line(ours, "bias") == approx(bias, abs=0.006)
        if theirs["heterosced"]:
            assert line(ours, "spread") == approx(lower[1:], abs=0.006)
        else:
            assert ours["loa_halfwidth"] == approx(
                lower[0], abs=1e-4
            )  # SRI bootstraps its interval


def line(row, name):
    intercept, slope = f"{name}_intercept", f"{name}_slope"
    return [row[intercept], row[slope], *bounds(row, intercept), *bounds(row, slope)]


def test_only_the_regression_on_the_reference_flags_proportional_bias(sri_run):
    flags = sri_run.trends[sri_run.trends["measure"].isin(SRI.values())]
    assert flags.groupby("against")["proportional_bias"].sum().to_dict() == {
        "mean": 0,
        "reference": 7,
    }


def test_log_limits_match_sri_except_where_there_are_zeros(by_measure, expected):
    for _, theirs in expected("sri_group_discrepancies_log").iterrows():
        ours = by_measure.loc[SRI[theirs["measure"].split()[0]]]
        if ours.name == "SOL":
            assert np.isnan(ours["log_slope"])
            assert "zeros" in ours["note"]
            continue
        printed = numbers(theirs["LOA.upper"], theirs["LOA.upper_CI"])
        assert [ours["log_slope"], *bounds(ours, "log_slope")] == approx(printed, abs=1e-4)
        assert (ours["log_shapiro_p"] > 0.05) == theirs["normality"]


def test_bland_altman_matches_yasa(by_measure, expected):
    names = {"bias_mean": "bias", "loa_intercept": "spread_intercept", "loa_slope": "spread_slope"}
    for _, theirs in expected("yasa_bland_altman_param").set_index("sleep_stat").iterrows():
        ours = by_measure.loc[YASA.get(theirs.name, theirs.name)]
        for column, value in theirs.items():
            name, _, part = column.rpartition("_")
            suffix = {"center": "", "lower": "_low", "upper": "_high"}[part]
            assert ours[names.get(name, name) + suffix] == approx(value, abs=2e-3), column


def test_assumptions_match_yasa(by_measure, expected):
    names = {
        "unbiased_pvalue": "t_p_value",
        "unbiased_cohen_d": "cohen_d",
        "normal_pvalue": "shapiro_p",
    }
    names |= {"constant_bias_pvalue": "bias_p", "constant_bias_r2": "bias_r2"}
    names |= {"homoscedastic_pvalue": "spread_p", "homoscedastic_r2": "spread_r2"}
    for _, theirs in expected("yasa_bland_altman_assumptions").set_index("sleep_stat").iterrows():
        ours = by_measure.loc[YASA.get(theirs.name, theirs.name)]
        assert ours[list(names.values())].tolist() == approx(theirs[list(names)].tolist(), abs=1e-4)


def test_icc_matches_pingouin(sri_run, by_measure, expected):
    ours = sri_run.icc.set_index(["measure", "form"])
    for theirs in expected("pingouin_icc").itertuples():
        row = ours.loc[SRI[theirs.measure], theirs.Type]
        assert row["icc"] == approx(theirs.ICC, abs=1e-6)
        assert bounds(row, "icc") == approx(numbers(theirs.CI95), abs=0.0051)
    assert by_measure.loc["TST", "icc"] == approx(0.9377, abs=5e-5)


def test_error_matrices_match_sri(sri_run, expected):
    ours = sri_run.confusion.query("scheme == 'type1'")
    assert (
        ours["epochs"].tolist()
        == expected("sri_error_matrix_sum").iloc[:4, 1:5].values.ravel().tolist()
    )
    shares = ours[["mean_share", "mean_share_sd", "mean_share_low", "mean_share_high"]]
    printed = numbers(*expected("sri_error_matrix_proportional").iloc[:, 1:].values.ravel())
    assert shares.values.ravel() == approx(printed, abs=1.1e-4)


@pytest.mark.parametrize(("aggregate", "file"), [("pooled", "sum"), ("mean", "avg")])
def test_stage_metrics_match_sri(sri_run, expected, aggregate, file):
    table = sri_run.epoch_agreement
    ours = table[(table["scheme"] == "type1") & (table["aggregate"] == aggregate)]
    ours = ours.set_index(["stage", "metric"])[["value", "sd", "low", "high"]]
    for _, theirs in expected(f"sri_group_ebe_{file}").set_index("stage").iterrows():
        for metric, text in theirs.items():
            printed = np.array(numbers(str(text)))
            printed /= 1 if metric in ("kappa", "pabak", "pindex") else 100
            row = ours.loc[
                STAGES[theirs.name.lower()], metric.replace("pindex", "prevalence_index")
            ]
            assert row.to_numpy()[: len(printed)] == approx(printed, abs=1.1e-4)


def test_nightly_agreement_matches_yasa(sri_run, expected):
    ours = (
        sri_run.night_agreement.query("scheme == 'type1'")
        .set_index(["stage", "night"])
        .sort_index()
    )
    theirs = expected("yasa_agreement_per_night").set_index("sleep_id")
    columns = ["accuracy", "balanced_accuracy", "kappa", "mcc", "ppv", "f1"]
    assert (ours.loc["ALL", columns] * [100, 100, 1, 1, 100, 100]).values == approx(theirs.values)
    for stage, theirs in expected("yasa_agreement_by_stage").groupby("stage"):
        own = ours.loc[
            STAGES[stage.lower()], ["f1", "npv", "ppv", "sensitivity", "specificity", "epochs"]
        ]
        assert (own * [100, 100, 100, 100, 100, 1]).values == approx(theirs.iloc[:, 2:].to_numpy())


def test_kappa(sri_run):
    kappa = sri_run.epoch_agreement.query(
        "scheme == 'type1' and stage == 'ALL' and metric == 'kappa'"
    )
    assert dict(zip(kappa["aggregate"], kappa["value"].round(4), strict=True)) == {
        "pooled": 0.4506,
        "mean": 0.4529,
    }


@pytest.mark.parametrize(
    ("scheme", "counts"), [("type1", [1510, 151, 89]), ("type2", [1506, 150, 90])]
)
def test_lmi_counts_agree_in_every_table(sri_run, scheme, counts):
    row = sri_run.transitions.set_index("scheme").loc[scheme]
    assert row[["either", "both", "correct"]].tolist() == counts
    assert [row["rate_either"], row["rate_both"]] == approx(
        [counts[2] / counts[0], counts[2] / counts[1]]
    )
    cells = sri_run.lmi_table.query("scheme == @scheme")
    assert [cells["epochs"].sum(), cells.query("lmi != 0")["epochs"].sum()] == counts[:2]
    series = sri_run.sql(
        f"""SELECT count(*), count_if(lmi <> 0), count_if(reference_step = device_step)
            FROM lmi WHERE scheme = '{scheme}'"""
    )
    assert series.iloc[0].tolist() == counts


def test_the_default_codes_are_stated_and_the_labels_kept(sri_run):
    assert sri_run.notes["message"].str.contains("0 W, 1 LIGHT, 2 DEEP, 3 REM").any()
    pairs = sri_run.sql("SELECT DISTINCT label, stage FROM epochs ORDER BY label")
    assert pairs.values.tolist() == [["0", "W"], ["1", "LIGHT"], ["2", "DEEP"], ["3", "REM"]]
