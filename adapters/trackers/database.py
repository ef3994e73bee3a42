"""Exports that are SQLite databases, opened read-only."""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from urllib.parse import quote

from ..source import Source

_MARK = b"SQLite format 3\0"


def is_database(source: Source, naming: bytes = b"") -> bool:
    """Whether the file is a database with this lower-case name in its first pages."""
    return source.head_bytes.startswith(_MARK) and naming in source.head_bytes.lower()


def read_only_address(path: PurePath) -> str:
    """SQLite refuses a host in its addresses, so a Windows share's goes into the path."""
    text = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file:///{text.removeprefix('/')}?mode=ro&immutable=1"


@contextmanager
def opened_database(source: Source) -> Iterator[sqlite3.Connection]:
    with ExitStack() as stack:
        path = source.path or _unpacked(source, stack)
        try:
            address = read_only_address(path.absolute())
            database = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
            # SQLite reads the missing part of a last page as zeros.
            if path.stat().st_size % database.execute("PRAGMA page_size").fetchone()[0]:
                raise sqlite3.DatabaseError("its last page is incomplete")
            yield database
        except sqlite3.Error as error:
            raise source.error(
                f"is a damaged, cut-off or unknown database ({str(error)[:120]}).",
                "Export or copy it again.",
            ) from None


def has_table(database: sqlite3.Connection, name: str) -> bool:
    """A view of that name does not count: it could run for ever."""
    query = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND lower(name) = ?"
    return database.execute(query, (name,)).fetchone() is not None


def table_rows(database: sqlite3.Connection, table: str, columns: str) -> list[tuple[object, ...]]:
    if not has_table(database, table):
        raise sqlite3.DatabaseError(f"no such table: {table}")
    return database.execute(f"SELECT {columns} FROM {table}").fetchall()


def _unpacked(source: Source, stack: ExitStack) -> Path:
    path = Path(stack.enter_context(TemporaryDirectory())) / "export.db"
    with source.open() as stream, path.open("wb") as copy:
        shutil.copyfileobj(stream, copy)
    return path
