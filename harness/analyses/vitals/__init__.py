"""Heart and breathing rate, RMSSD and SpO2: each device's windows against the references'."""

from ....metrics.vitals.accuracy import ESTIMATES
from ...store.database import sql
from ...store.run import Run, database_of
from ...store.tables import Tables
from ..cohort import Cohort
from ..estimates import Estimator
from ..interface import BOTH_LIMITS, WITH_INTERVAL, Analysis, Metric, Work, named
from .nightly import PREFIX

_UNITS = {"hr": "beats/min", "rr": "breaths/min", "rmssd": "ms", "spo2": "points"}


def _analyse(work: Work) -> None:
    from .measuring import analyse_vitals

    analyse_vitals(work)


def _estimator(cohort: Cohort) -> Estimator:
    from .estimates import VitalsEstimator

    return VitalsEstimator(cohort)


def _metrics() -> dict[str, Metric]:
    means = {PREFIX + signal: unit for signal, unit in _UNITS.items()}
    return named("vitals", _UNITS, (*ESTIMATES, BOTH_LIMITS, "subjects", "windows")) | named(
        "vitals_nightly", means, (*WITH_INTERVAL, "n", "subjects")
    )


def _shown(run: Run) -> Tables:
    """Each device's windows on one night, and its excerpt."""
    if "vitals" not in run.tables:
        return {}
    queries = {"shown_windows": sql(__package__, "vitals_shown")}
    if (run.folder / "store" / "excerpts").is_dir():
        queries["shown_excerpts"] = "FROM excerpts"
    with database_of(run) as database:
        return {name: database.execute(query).df() for name, query in queries.items()}


ANALYSIS = Analysis(
    applies=lambda work: bool(work.study.settings.vitals),
    analyse=_analyse,
    metrics=_metrics,
    shown=_shown,
    estimator=_estimator,
    options={"vitals": ("reference",), "vitals_nightly": ("reference",)},
)
