"""Probabilities of stages: whether they can be believed, and how well they rank."""

from ....metrics.calibration import ALL, NAMED_KEPT
from ....metrics.stages import SCHEMES
from ...store.probabilities import FOLDER
from ..interface import Analysis, Metric, named
from .estimates import COVERAGE, calibration_estimator
from .tables import analyse_calibration

_SCORES = ("brier", "ece", "auc")


def _metrics() -> dict[str, Metric]:
    stages = {stage.name: None for scheme in SCHEMES.values() for stage in scheme.stages}
    whole = (*_SCORES, *(f"accuracy_at_{percent}" for percent in NAMED_KEPT))
    return (
        {name: Metric("calibration", ALL, name) for name in whole}
        | {COVERAGE: Metric("calibration", ALL, "coverage")}
        | named("calibration", stages, _SCORES)
    )


ANALYSIS = Analysis(
    applies=lambda work: (work.store / FOLDER).is_dir(),
    analyse=analyse_calibration,
    metrics=_metrics,
    shown=lambda run: {},
    estimator=calibration_estimator,
)
