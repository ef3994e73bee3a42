"""A finished run as material for a paper: its report, figures and tables, blinded if asked."""

import hashlib
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ...adapters.errors import InputError
from ...reports.formatting import listing
from ...reports.results import Results
from ...reports.run.latex import latex_tables
from ...reports.run.page import write_validation_report
from ..execution.progress import Progress, silent, tracked
from ..findings import findings_in
from ..reporting import report_results, report_tables
from ..store.database import connect
from ..store.run import Run
from ..store.tables import Tables, arrow, write_csv, write_table_file
from . import allowed
from .blinding import Blinding
from .destination import other_files, staged
from .workbook import MAX_ROWS, write_workbook


class Publication(NamedTuple):
    folder: Path
    key: Path | None  # in the run's folder, if blinded
    warnings: list[str]


def publish(
    run: Run | str | PathLike[str],
    out: str | PathLike[str],
    *,
    blind: bool = False,
    progress: Progress | None = None,
) -> Publication:
    """Write a run's report, figures and tables into `out`. Raises InputError on bad input."""
    run, out = run if isinstance(run, Run) else Run(run), Path(out)
    progress = progress or silent
    if run.folder.resolve().is_relative_to(out.resolve()):
        raise InputError("holds the run itself.", "Choose a new folder for --out.", str(out))
    blinding = Blinding(run) if blind else None
    with staged(out) as work:
        key = _write_key(blinding) if blinding else None
        short, long = _write_csv(run, blinding, work / "tables", progress)
        results = _blinded_results(blinding) if blinding else report_results(run)
        if blinding:
            short["findings"] = results.tables["findings"]
            with connect() as database:
                write_csv(database, arrow(short["findings"]), work / "tables" / "findings.csv")
        warnings = blinding.omissions() if blinding else []
        remarks = [
            results.about["name"],
            *["SIMULATED data: no real device or person."] * results.about["simulated"],
            *warnings,
            *(f"{name} is too long for a sheet: see tables/{name}.csv." for name in long),
        ]
        write_workbook(short, remarks, work / "tables.xlsx")
        for name, text in latex_tables(results).items():
            (work / "tables" / f"{name}.tex").write_text(text, encoding="utf-8", newline="\n")
        if fontless := write_validation_report(results, work, progress, ("pdf", "png")):
            warnings = [*warnings, _font_warning(fontless)]
    if blind and (others := other_files(out)):
        warnings.append(f"The folder also holds files that are not blinded, such as {others[0]}.")
    return Publication(out, key, warnings)


def _font_warning(characters: set[str]) -> str:
    return (
        f"No installed font has {listing(sorted(characters), 8)}, so the PDF and PNG figures show "
        "boxes there. Install a font for that script, such as one of the Noto family, and publish "
        "again. The SVG figures and the report use the reader's fonts."
    )


def _write_key(blinding: Blinding) -> Path:
    """Named after its content, so that the key to an earlier publication is never replaced."""
    key, folder = blinding.key(), blinding.run.folder
    path = folder / f"blinding-key-{hashlib.sha256(key.to_csv().encode()).hexdigest()[:8]}.csv"
    if not path.exists():
        write_table_file(key, path, source=folder)
    return path


def _write_csv(
    run: Run, blinding: Blinding | None, folder: Path, progress: Progress
) -> tuple[Tables, list[str]]:
    """Returns the tables that are short enough for a sheet, and the names of the others."""
    folder.mkdir()
    names, short = blinding.tables if blinding else list(run.tables), {}
    with connect() as database:
        for name in tracked(names, "Writing tables", progress):
            table = blinding.table(name, run.tables[name]) if blinding else run.tables[name]
            write_csv(database, arrow(table), folder / f"{name}.csv")
            if len(table) <= MAX_ROWS:
                short[name] = table
    return short, [name for name in names if name not in short]


def _blinded_results(blinding: Blinding) -> Results:
    run, about = blinding.run, blinding.about()
    named = report_tables(run, order=blinding.labels["night"])
    named.pop("findings", None)
    tables = {n: blinding.table(n, table) for n, table in named.items() if n in allowed.TABLES}
    tables["findings"] = findings_in(Results(about, tables))
    said = {"level": "warning", "message": blinding.omissions()}
    notes = pd.DataFrame(said | dict.fromkeys(("source", "night", "file")), dtype="str")
    return Results(about, tables | {"notes": notes})
