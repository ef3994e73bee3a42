"""Whether a device's error depends on who sleeps: the study's `explain_by`."""

from collections.abc import Iterable

from ....metrics.measures import MEASURES
from ..interface import Analysis, Metric
from .estimates import effects_estimator
from .table import KAPPA, add_effects


def _metrics(outcomes: Iterable[str]) -> dict[str, Metric]:
    return {f"{name}.effect": Metric("effects", name, "effect") for name in outcomes}


ANALYSIS = Analysis(
    applies=lambda work: bool(work.study.settings.explain_by),
    analyse=add_effects,
    metrics=lambda: _metrics([*MEASURES, KAPPA]),
    of_measure=lambda name: _metrics([name]),
    shown=lambda run: {},
    estimator=effects_estimator,
    options={"effects": ("covariate",)},
)
