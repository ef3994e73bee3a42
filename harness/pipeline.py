"""The main job: files in, a run folder out."""

import datetime as dt
import errno
import platform
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import duckdb

from ..adapters.errors import InputError
from .analyses import ANALYSES
from .analyses.interface import Work
from .doubts import check_study, explained
from .execution.cache import Cache
from .execution.given import Given, Held, given_study
from .execution.progress import Progress, default_progress
from .execution.workers import Workers
from .findings import findings_table
from .run import Run
from .store.folder import HIDDEN, staged
from .store.layout import FORMAT, write_format
from .store.ledger import Ledger
from .store.records import mark_if_stale
from .store.tables import Tables, records, write_json, write_tables
from .study.study_file import Study

_LIBRARIES = ("somnobench", "duckdb", "numpy", "pandas", "pyarrow", "scipy")
JSON_ROWS = 5000  # longer tables are in tables/ only


def validate(
    study: Given,
    out: str | PathLike[str] | None = None,
    *,
    options: Mapping[str, object] | None = None,
    report: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Run:
    """Compare each device of a study with its reference.

    `study` is a study file or a dict in its shape, or one table of paired epochs as a file or a
    DataFrame. The results go to `out`, or to a temporary folder that lasts as long as the returned
    run. `options` are as `--set` takes them. Files are read by `jobs` local processes, or by the
    Dask cluster at `scheduler`. `progress(task, done, total)` is called as the work goes on.
    Raises InputError on bad input.
    """
    with given_study(study, options, out) as (loaded, held), default_progress() as shown:
        return _validate(loaded, held, out, report, jobs, scheduler, progress or shown)


def _validate(
    loaded: Study,
    held: Held | None,
    out: str | PathLike[str] | None,
    report: bool,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress,
) -> Run:
    folder = Path(tempfile.mkdtemp(prefix="somnobench-") if out is None else out)
    try:
        cache = None if out is None else Cache(folder / HIDDEN / "cache")
        with (
            staged(folder, lasting=out is not None) as work,
            Workers(jobs, scheduler, cache, progress) as workers,
        ):
            try:
                _write_run(loaded, held, work, workers, report=report)
            except duckdb.IOException as error:
                raise OSError(errno.EIO, str(error), str(folder)) from None
            if cache:
                cache.prune()
    except BaseException:
        if out is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    mark_if_stale(folder)
    run = Run(folder)
    if out is None:
        weakref.finalize(run.tables, shutil.rmtree, folder, ignore_errors=True)
    return run


def _write_run(
    study: Study, held: Held | None, folder: Path, workers: Workers, *, report: bool
) -> None:
    store, ledger = folder / "store", Ledger(digest=workers.digest)
    store.mkdir()
    place = held.keep(store, ledger) if held else study.path
    work = Work(study, store, ledger, workers, about=_about(study))
    applied = []
    for analysis in ANALYSES:
        if analysis.applies(work):
            try:
                analysis.analyse(work)
            except InputError as error:
                raise explained(error, work) from None
            applied.append(analysis)
    tables, about = work.tables, work.about
    check_study(work)
    tables |= {"notes": ledger.notes_table(), "inputs": ledger.inputs_table()}
    write_tables(tables, folder)
    write_json(about | {"study": str(place.resolve())}, store / "about.json")
    write_format(store)
    derived = {name: own for each in applied for name, own in each.derived(Run(folder)).items()}
    write_tables(derived, folder)
    derived["findings"] = findings_table(Run(folder))
    write_tables({"findings": derived["findings"]}, folder)
    write_json(about | _json_tables(tables | derived), folder / "results.json")
    if report:
        from .reporting import write_report

        write_report(Run(folder), workers.progress)


def _about(study: Study) -> dict[str, Any]:
    settings = study.settings
    apart = {"name", "simulated", "reference", "vitals", "devices"}
    return {
        "format": FORMAT,
        "name": study.name,
        "simulated": settings.simulated,
        "date": dt.date.today().isoformat(),
        "versions": {"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
        "options": settings.model_dump(exclude=apart),
        "reference": {"scheme": None, "scheme_stated": False, "options": {}},
        "devices": {},  # those whose stages were compared
    }


def _json_tables(tables: Tables) -> dict[str, object]:
    short = {name: table for name, table in tables.items() if len(table) <= JSON_ROWS}
    return {
        "tables": {name: records(table) for name, table in short.items()},
        "tables_in_csv_only": [name for name in tables if name not in short],
    }
