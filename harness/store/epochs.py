"""A run's stored epochs, read one part at a time so that memory is flat."""

from collections.abc import Iterator, Sequence
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from ...metrics.arrays import IntArray
from ...metrics.stages import STAGE_NAMES, Stage
from .database import connect, literal_path, sql
from .run import Run


def number_names(database: duckdb.DuckDBPyConnection, **wanted: Sequence[str] | pd.Index) -> None:
    """Give a database the type `stages`, and `nights` and `devices` as numbered tables."""
    database.execute(f"CREATE TYPE stages AS ENUM {STAGE_NAMES}")
    for table, names in wanted.items():
        key = {"nights": "night", "devices": "source"}[table]
        columns = {key: pa.array(list(names), pa.string()), "number": np.arange(len(names))}
        database.register(table, pa.table(columns))


def by_part(run: Run, query: str, **wanted: Sequence[str] | pd.Index) -> Iterator[Any]:
    """A query's Arrow table for each part. `wanted` is as `number_names` takes it."""
    with connect() as database:
        number_names(database, **wanted)
        for part in sorted((run.folder / "store" / "epochs").glob("*.parquet")):
            yield database.sql(query, params={"part": literal_path(part)}).to_arrow_table()


def stage_counts(run: Run, devices: Sequence[str], nights: pd.Index) -> dict[str, IntArray]:
    """Each device's epochs by night, the reference's stage and its own."""
    counts = np.zeros((len(devices), len(nights), len(Stage), len(Stage)), dtype=np.int32)
    for cells in by_part(run, sql(__package__, "night_confusion"), nights=nights, devices=devices):
        *where, epochs = (column.to_numpy() for column in cells.columns)
        counts[tuple(where)] = epochs
    return dict(zip(devices, counts, strict=True))


def reference_counts(run: Run, nights: pd.Index) -> IntArray:
    """The reference's epochs in bed, by night and stage."""
    counts = np.zeros((len(nights), len(Stage)), dtype=np.int64)
    for cells in by_part(run, sql(__package__, "reference_counts"), nights=nights):
        night, stage, epochs = (column.to_numpy() for column in cells.columns)
        counts[night, stage] = epochs
    return counts


def scored_references(run: Run) -> pd.DataFrame:
    """By night, the `epochs` in bed that the reference scored, and their `digest`."""
    return (
        pa.concat_tables(by_part(run, sql(__package__, "night_references")))
        .to_pandas()
        .set_index("night")
    )


def included_nights(run: Run) -> dict[str, pd.Series]:
    """For each device that has any, the subjects of its included nights, by night."""
    nights = run.tables["nights"]
    included = nights[nights["status"] == "included"].set_index("night")
    return {str(name): own["subject"] for name, own in included.groupby("device", sort=False)}


def judged_schemes(run: Run) -> dict[str, list[str]]:
    """For each device, the schemes that it has results under, finest first."""
    table = run.tables["confusion"][["device", "scheme"]].drop_duplicates()
    return {str(name): own["scheme"].tolist() for name, own in table.groupby("device", sort=False)}
