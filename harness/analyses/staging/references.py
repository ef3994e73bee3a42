"""The reference's measures of its whole nights, for what is compared with no hypnogram."""

import tempfile
from pathlib import Path

import pandas as pd

from ...execution.progress import silent
from ...nights.ingest import Ingested
from ...store.database import connect, literal_path, sql
from .counting import NightCounter


def reference_values(ingested: Ingested) -> pd.DataFrame:
    """As beside a device that gave the same stages, so that measures have one definition."""
    ids = [night.id for night in ingested.nights]
    with tempfile.TemporaryDirectory(prefix="somnobench-") as scratch, connect() as database:
        copies = [Path(scratch, part.name) for part in ingested.parts]
        for part, copy in zip(ingested.parts, copies, strict=True):
            twice = database.sql(sql(__package__, "twice"), params={"part": literal_path(part)})
            twice.write_parquet(str(copy))
        schemes = {"copy": [ingested.reference_scheme.scheme]}
        counts = NightCounter(Path(scratch), ids, schemes, 0, None).count(copies, silent)["copy"]
    values = pd.DataFrame({name: own for name, (own, _) in counts.measures.items()}, ids)
    return values.where(values["TIB"] > 0, axis=0)
