"""The report's figures by name.

Each is a function `(axes, results, **choices) -> Caption` that draws on the axes it is given, and
raises `NothingToDraw` where the run lacks what it needs. A choice that is left out, or a `device`
or `night` of None, is the first that the run has.
"""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..figures import Drawing, drawn
from ..formatting import listing
from ..results import NothingToDraw, Results
from . import (
    bed_nights,
    bland_altman,
    calibration,
    change,
    diagnosis,
    effects,
    epochs,
    errors,
    flow,
    hypnograms,
    multiscale_figures,
    overview,
    parity,
    questionnaire,
    ranking,
    subgroups,
    transitions,
    vitals_figures,
)

FIGURES: dict[str, Drawing] = {
    "kappa": overview.kappa,
    "stages_found": overview.stages_found,
    "bias": overview.bias,
    "bland_altman": bland_altman.bland_altman,
    "diagnosis_roc": diagnosis.roc,
    "change": change.followed,
    "effects": effects.effect,
    "confusion": epochs.confusion,
    "errors_by_time": errors.by_time,
    "errors_by_change": errors.by_change,
    "reliability": calibration.reliability,
    "stage_roc": calibration.roc,
    "confidence": calibration.confidence,
    "transitions": transitions.transitions,
    "groups": subgroups.groups,
    "ranking": ranking.ranking,
    "parity": parity.parity,
    "hypnogram": hypnograms.hypnogram,
    "flow": flow.flow,
    "rate_error": overview.rate_error,
    "rate_coverage": overview.rate_coverage,
    "rate_map": vitals_figures.heat_map,
    "rate_course": vitals_figures.course,
    "rate_excerpt": vitals_figures.excerpt,
    "reported": overview.reported,
    "questionnaire_link": overview.questionnaire_link,
    "questionnaire": questionnaire.regression,
    "bed_signal": bed_nights.trace,
    "bed_pressure": bed_nights.histogram,
    "quiet_periods": multiscale_figures.cumulative,
    "displacements": multiscale_figures.durations,
    "motion_scatter": multiscale_figures.scatter,
    "motion_bland_altman": multiscale_figures.bland_altman,
    "quiet_trend": multiscale_figures.trend,
}


def plot(name: str, results: Results, axes: Axes | None = None, **choices: object) -> Figure:
    """A figure of the report: on its own, or on `axes` of the caller's. A None is no choice."""
    if name not in FIGURES:
        raise NothingToDraw(f"there is no figure {name!r}. The figures are {listing(FIGURES)}.")
    given = {key: value for key, value in choices.items() if value is not None}
    return drawn(FIGURES[name], results, axes, **given)
