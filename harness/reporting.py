"""Gathers what the report needs of a run, and has it written."""

import pandas as pd

from ..reports.results import Results
from ..reports.run.hypnograms import nights_to_show
from ..reports.run.page import write_validation_report
from .analyses import ANALYSES
from .execution.progress import Progress
from .store.run import Run, database_of

# These grow by dozens of rows a night, so only the part that the report shows is read.
_NARROWED = {
    "measures": "SELECT device, measure, reference_value, device_value FROM measures",
    "night_agreement": """
        SELECT device, night, scheme, stage, kappa, accuracy
        FROM night_agreement WHERE stage = 'ALL'""",
}
_UNREAD = ("night_transitions", "covariates", "displacements")


_OF_SHOWN_NIGHTS = {
    # Not through `paired`, which would join all nights before it picks these.
    "shown_epochs": """
        WITH held AS MATERIALIZED (FROM epochs SEMI JOIN shown USING (night) WHERE in_bed)
        SELECT own.source AS device, night, epoch,
            reference.stage AS reference_stage, own.stage AS device_stage
        FROM held AS own JOIN held AS reference USING (night, epoch)
        WHERE own.role = 'device' AND reference.role = 'reference'""",
    "shown_lmi": "FROM lmi SEMI JOIN shown USING (device, night, scheme)",
    "shown_transitions": "FROM night_transitions SEMI JOIN shown USING (device, night, scheme)",
}


def write_report(run: Run, progress: Progress) -> None:
    """Write report.html and figures/ into the run's folder."""
    write_validation_report(report_results(run), run.folder, progress)


def report_results(run: Run) -> Results:
    tables = report_tables(run)
    if "night_agreement" in tables:
        tables |= shown_tables(run, nights_to_show(Results(run.about, tables)))
    for analysis in ANALYSES:
        tables |= analysis.shown(run)
    return Results(run.about, tables)


def report_tables(run: Run) -> dict[str, pd.DataFrame]:
    tables = {name: run.tables[name] for name in run.tables if name not in (*_NARROWED, *_UNREAD)}
    return tables | _fetched(run, {n: q for n, q in _NARROWED.items() if n in run.tables})


def shown_tables(run: Run, shown: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The epochs and transitions of the nights whose hypnograms are drawn."""
    return _fetched(run, _OF_SHOWN_NIGHTS, shown=shown)


def _fetched(run: Run, queries: dict[str, str], **given: pd.DataFrame) -> dict[str, pd.DataFrame]:
    with database_of(run) as database:
        for name, table in given.items():
            database.register(name, table)
        # Through Arrow, text does not become one Python object a cell.
        return {n: database.sql(q).to_arrow_table().to_pandas() for n, q in queries.items()}
