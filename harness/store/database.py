"""DuckDB, as every part uses it."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb

MEMORY_LIMIT = "1500MB"


@contextmanager
def connect() -> Iterator[duckdb.DuckDBPyConnection]:
    """An in-memory database that spills to a temporary folder and never reaches for the network."""
    with tempfile.TemporaryDirectory(prefix="somnobench-") as spill:
        config: dict[str, Any] = {"temp_directory": spill, "memory_limit": MEMORY_LIMIT}
        with duckdb.connect(config=config | {"autoinstall_known_extensions": False}) as database:
            # In a notebook without ipywidgets it has no bar, and refuses to turn it off.
            with suppress(duckdb.InvalidInputException):
                database.execute("SET enable_progress_bar = false")
            yield database


@cache
def sql(package: str, name: str) -> str:
    """A script in a package's folder sql/."""
    return (files(package) / "sql" / f"{name}.sql").read_text(encoding="utf-8")


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal_path(path: Path) -> str:
    """A path that DuckDB will not take for a pattern, a home folder or an address."""
    return "".join(f"[{char}]" if char in "*?[" else char for char in path.absolute().as_posix())


def paired_view(folder: str) -> str:
    """The script that sets the devices' `epochs` or `windows` beside the reference's."""
    return sql(__package__, f"{folder}_views")
