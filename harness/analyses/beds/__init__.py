"""Bed sensors' presence and movement, and the questionnaire."""

from ...store.database import sql
from ...store.run import Run, database_of
from ...store.tables import Tables
from ...study.gsqs import GSQS
from ..interface import Analysis, named
from .tables import analyse_beds


def _shown(run: Run) -> Tables:
    if "bed_nights" not in run.tables:
        return {}
    from ....reports.run.bed_nights import nights_to_draw

    with database_of(run) as database:
        database.register("shown", nights_to_draw(run.bed_nights)[["device", "night"]])
        return {"shown_seconds": database.sql(sql(__package__, "shown_seconds")).df()}


ANALYSIS = Analysis(
    applies=lambda work: bool(work.stays) or GSQS in work.tables.get("covariates", ()),
    analyse=analyse_beds,
    metrics=lambda: named("questionnaire", {"questionnaire": None}, ("r", "icc", "n")),
    shown=_shown,
)
