"""What a blinded publication may hold. A table or column that is not named here is left out."""

import re

import pandas as pd

_COHORT = (
    *("agreement", "agreement_as_reported", "trends", "icc"),
    *("epoch_agreement", "confusion", "transitions", "change"),
)
TABLES = frozenset(
    (
        *_COHORT,
        *(f"{name}_by_group" for name in _COHORT),
        *("nights", "reference_nights", "measures", "night_agreement", "night_transitions"),
        *("lmi_table", "scorers", "parity", "parity_scorers", "stage_groupings", "data_loss"),
        *("ranking", "ranking_finer", "ranking_pairs", "ranking_methods", "ranking_anova"),
        *("shown_nights", "shown_hypnograms", "shown_lmi", "shown_transitions", "error_places"),
        *("calibration", "calibration_by_group", "night_calibration", "calibration_bins"),
        *("calibration_roc", "calibration_confidence"),
        *("doubts", "findings"),  # not copied, as their text holds names, but worded anew
    )
)
# Columns of users' names, by the kind of label that stands in for them.
NAMES = {
    "device": "device",
    "other": "device",
    "scorer": "scorer",
    "night": "night",
    "subject": "subject",
    "group_by": "grouping",
    "group": "group",
}
# Text that only our own code words.
_WORDS = """
    against aggregate device_change device_stage form grouping interval lmi_group measure method
    metric note place reference_change reference_stage scheme stage stages status test
"""
# Each also with the bounds of its intervals.
_NUMBERS = """
    change_direction change_error_sd change_r change_slope missing reference_change_sd
    accuracy accuracy_gaps_as_errors assumed balanced_accuracy bias bias_index bias_intercept bias_p
    bias_r2 bias_slope both candidates chance_both chance_either chance_tolerant cohen_d cohen_d_av
    correct correct_sleep correct_wake coverage device_mean device_sd device_step device_steps
    device_value df_effect df_error difference differs either epoch epoch_loss epochs epochs_in_bed
    epochs_lost epsilon extra f f1 f1_macro fleiss_kappa gain heteroscedastic high icc
    incorrect_sleep incorrect_wake kappa lag_clear lag_s lights_known lmi loa_halfwidth loa_lower
    loa_upper log_shapiro_p log_slope low mae margin matched mcc mean_share mean_share_sd missed n
    needs_revision night_loss nights nights_lost npv outside_min p_holm p_uncorrected p_value pabak
    pearson_p pearson_r ppv prevalence_index proportional_bias rank rank_worst rate_both rate_either
    rate_tolerant reference_mean reference_sd reference_step reference_steps reference_value rmse
    scorer_value scorers sd sd_between sd_within sensitivity shapiro_p share shift_s specificity
    spread_intercept spread_p spread_r2 spread_slope statistic subjects t_p_value tolerance tost_p
    value behind_for_gaps edge kappa_scored nights_missing tied typical wrong
    accuracy_at_50 accuracy_at_80 accuracy_at_90 auc bin brier ece kept observed owed percent
    probability threshold
"""
# Always left out, as the page's provenance says. Any other column that is left out is named.
WITHHELD_COLUMNS = (
    "nights.reason",
    *(
        f"reference_nights.{name}"
        for name in ("start", "first_in_bed", "apneas", "hypopneas", "ahi_sleep", "ahi_recording")
    ),
)
STUDY_OPTIONS = ("min_coverage", "margins", "lmi_tolerance", "resamples", "seed")
SOURCE_OPTIONS = ("consensus_of", "offset_s", "align")


def is_allowed(name: str, column: pd.Series) -> bool:
    if name in NAMES or name in _WORDS.split():
        return True
    numeric = pd.api.types.is_numeric_dtype(column) or bool(column.isna().all())
    return numeric and re.sub(r"(_boot)?_(low|high)$", "", name) in _NUMBERS.split()
