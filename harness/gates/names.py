"""What a criterion's `metric` can name, and the margins of a comparison."""

from collections.abc import Mapping
from functools import cache
from math import inf
from typing import Any

from ...adapters.errors import InputError, quoted, suggestion
from ...metrics.measures import MEASURES
from ...metrics.noninferiority import HIGHER, LOWER, SAME, ZERO
from ...metrics.stages import SCHEMES
from ..analyses import ANALYSES
from ..analyses.interface import Metric
from ..study.own_measures import may_be_measure

STAGES = tuple(dict.fromkeys(stage.name for scheme in SCHEMES.values() for stage in scheme.stages))
SHIFT, DAMAGE = "shift", "damaged_nights"  # what only a comparison has

# How much worse a candidate may be. Our choices: docs/compare.md gives the reasons.
# These are the main checks, which must be shown to hold; so are each signal's `mae` and `coverage`.
DEFAULT_MARGINS = {
    "kappa": 0.02,
    "accuracy": 0.02,
    **{f"{stage}.sensitivity": 0.05 for stage in STAGES},
    "coverage": 0.02,
    "TST.mae": 5.0,
    "SE.mae": 1.0,
    "WASO.mae": 5.0,
    "SOL.mae": 5.0,
    "hr.mae": 1.0,
    "rr.mae": 0.5,
    "rmssd.mae": 3.0,
    "spo2.mae": 0.5,
}
DIAGNOSIS = 0.05  # of its sensitivity, specificity and accuracy
SIGNAL_COVERAGE = 0.05
OF_SPREAD = 0.2  # the margin of a measure or signal that we do not know, in SDs of its reference
_BY_UNIT = {"min": 10.0, "%": 2.0, "count": 2.0, "/h": 0.5}
ADDED_MARGINS = {
    **{f"{name}.mae": _BY_UNIT[m.unit] for name, m in MEASURES.items() if m.unit in _BY_UNIT},
    **{f"lmi.rate_{name}": 0.05 for name in ("either", "both", "tolerant")},
    SHIFT: 1.0,
    DAMAGE: 0.02,
}
GROSS = 6  # margins, on one night: 30 min of TST

_BETTER = {
    **dict.fromkeys(("mae", "mape", "rmse", "sd", "sd_between", "sd_within", "log_slope"), LOWER),
    **dict.fromkeys(("data_loss", "tost_p", "brier", "ece", "doubts", SHIFT, DAMAGE), LOWER),
    **dict.fromkeys(("bias", "bias_index", "loa_lower", "loa_upper"), ZERO),
    **dict.fromkeys(("cohen_d", "cohen_d_av", "effect"), ZERO),
    **dict.fromkeys(("reference_mean", "device_mean", "prevalence_index"), SAME),
    # A sleep questionnaire's score rises as sleep gets worse, so a good r is far below zero.
    **dict.fromkeys(("questionnaire.r", "questionnaire.icc"), SAME),
}


@cache
def metrics() -> dict[str, Metric]:
    return {name: own for analysis in ANALYSES for name, own in analysis.metrics().items()}


def own_metric(name: str) -> Metric | None:
    """Taking what stands before the dot for a measure of the study's own."""
    measure = name.rpartition(".")[0]
    if not may_be_measure(measure) or (measure in STAGES and measure not in MEASURES):
        return None
    return next((own[name] for a in ANALYSES if name in (own := a.of_measure(measure))), None)


def metric_named(name: str) -> Metric | None:
    return metrics().get(name) or own_metric(name)


def better(metric: str) -> str:
    """Which way a metric improves."""
    return _BETTER.get(metric) or _BETTER.get(metric.rpartition(".")[2], HIGHER)


def unit_of(metric: str) -> str:
    return named.unit if (named := metric_named(metric)) else "min" * (metric == SHIFT)


def checked_margins(table: Mapping[str, Any], file: str) -> dict[str, float]:
    """The [margins] of a criteria file, by metric. Raises InputError on a faulty one."""
    given = _flattened(table)
    known = [*metrics(), "sensitivity", SHIFT, DAMAGE]
    for name, value in given.items():
        # A study can bring measures of its own: `compare` refuses a name that its runs lack.
        if name not in known and not name.endswith(".mae") and not own_metric(name):
            raise unknown_margin(name, known, file)
        named = metric_named(name)
        share = named.at_most_one if named else name in ("sensitivity", DAMAGE)
        if type(value) not in (int, float) or not 0 <= value < inf or (share and value > 1):
            raise InputError(
                f"{name} cannot be {quoted(value)}.",
                "Give how much worse the candidate may be, as 0 or more; write 5 % as 0.05.",
                file,
                "[margins]",
            )
    limits = {
        f"{name}_{end}": value
        for name, value in given.items()
        for end in ("lower", "upper")
        if name.endswith(".loa")
    }
    return {name: float(v) for name, v in (limits | given).items() if not name.endswith(".loa")}


def unknown_margin(name: str, known: list[str], file: str) -> InputError:
    return InputError(f"unknown margin {quoted(name)}.", suggestion(name, known), file, "[margins]")


def _flattened(table: Mapping[str, Any]) -> dict[str, Any]:
    """TOML reads TST.mae without quotes as a table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = _flattened(value) if isinstance(value, dict) else None
        flat |= {f"{key}.{name}": each for name, each in inner.items()} if inner else {key: value}
    return flat
