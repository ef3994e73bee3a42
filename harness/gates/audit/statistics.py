"""The statistics of agreement, by pingouin and statsmodels."""

import numpy as np
import pandas as pd
import pingouin
from scipy import stats
from statsmodels.stats.inter_rater import cohens_kappa
from statsmodels.stats.weightstats import DescrStatsW


def agreement(nights: pd.DataFrame) -> dict[str, float]:
    """From `subject`, `reference` and `device`. What so few nights leave undefined is left out."""
    nights = nights.assign(error=(nights["device"] - nights["reference"]).round(10))
    error, n, people = nights["error"], len(nights), nights["subject"].nunique()
    values = {"n": n, "subjects": people, "bias": error.mean(), "mae": error.abs().mean()}
    if n < 3 or people < 2:
        return values
    values |= _one_night_each(error) if people == n else _repeated(nights)
    values["loa_lower"] = values["bias"] - 1.96 * values["sd"]
    values["loa_upper"] = values["bias"] + 1.96 * values["sd"]
    if people == n:
        half = stats.t.ppf(0.975, n - 1) * values["sd"] * np.sqrt(3 / n)
        for limit in ("loa_lower", "loa_upper"):
            values |= {f"{limit}_low": values[limit] - half, f"{limit}_high": values[limit] + half}
    if error.nunique() > 1:
        values["shapiro_p"] = (
            pingouin.normality(error.to_numpy())["pval"].iloc[0]
            if n > 3
            else (stats.shapiro(error).pvalue)
        )
        means = error.groupby(nights["subject"]).mean().round(9).to_numpy()
        if values["shapiro_p"] >= 0.05:
            values["p_value"] = values["t_p_value"]
        elif means.any():
            values["p_value"] = pingouin.wilcoxon(means, correction=False)["p_val"].iloc[0]
    if nights["reference"].std() > 1e-6 and nights["device"].std() > 1e-6:
        values["pearson_r"] = nights["reference"].corr(nights["device"])
        long = nights.assign(night=range(n)).melt("night", ["reference", "device"], "side")
        forms = pingouin.intraclass_corr(long, "night", "side", "value").set_index("Type")
        values["icc"] = forms["ICC"]["ICC(A,1)"]
    return values


def _one_night_each(error: pd.Series) -> dict[str, float]:
    described = DescrStatsW(error.to_numpy(), ddof=1)
    low, high = described.tconfint_mean()
    values = {"sd": described.std, "bias_low": low, "bias_high": high}
    if error.nunique() > 1:
        values["t_p_value"] = pingouin.ttest(error, 0)["p_val"].iloc[0]
    return values


def _repeated(nights: pd.DataFrame) -> dict[str, float]:
    """Bland and Altman 2007: variance between and within subjects, from a one-way ANOVA."""
    mean_square, within = pingouin.anova(nights, "error", "subject", detailed=True)["MS"]
    sizes, n, bias = nights["subject"].value_counts(), len(nights), nights["error"].mean()
    squares, freedom = (sizes**2).sum(), len(sizes) - 1
    between = max((mean_square - within) * freedom * n / (n**2 - squares), 0)
    error = np.sqrt(between * squares / n**2 + within / n)
    half = stats.t.ppf(0.975, freedom) * error
    values = {"sd": np.sqrt(between + within), "bias_low": bias - half, "bias_high": bias + half}
    if nights["error"].nunique() > 1:
        values["t_p_value"] = 2 * stats.t.sf(abs(bias) / error, freedom)
    return values


def epoch_agreement(
    matrices: np.ndarray, subjects: list[str], stages: list[str]
) -> dict[tuple[str, str, str], dict[str, float]]:
    """By aggregate, stage and metric. Kappa's interval leaves out one subject at a time."""
    total, people = matrices.sum(axis=0), np.array(subjects)
    kappa = {"value": _kappa(total)}
    without = [_kappa(total - matrices[people == each].sum(axis=0)) for each in set(subjects)]
    if (count := len(without)) > 1:
        half = stats.t.ppf(0.975, count - 1) * np.sqrt((count - 1) * np.var(without))
        low, high = np.clip(kappa["value"] + np.array([-half, half]), -1, 1)
        kappa |= {"low": low, "high": high}
    values = {
        ("pooled", "ALL", "kappa"): kappa,
        ("mean", "ALL", "kappa"): {"value": pd.Series(map(_kappa, matrices)).mean()},
        ("pooled", "ALL", "accuracy"): {"value": np.trace(total) / total.sum()},
    }
    for at, stage in enumerate(stages):
        for metric, of in (("sensitivity", total[at]), ("ppv", total[:, at])):
            values["pooled", stage, metric] = {"value": total[at, at] / of.sum()}
    return values


def _kappa(matrix: np.ndarray) -> float:
    return cohens_kappa(matrix, return_results=False)
