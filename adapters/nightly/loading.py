"""The table in a file of nightly values, and its columns of ids."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..cells.delimited import head_rows, read_rows, table_of
from ..cells.nested import cell_text, document, is_nested, rows_at
from ..cells.parquet import damage_reported, read_parquet
from ..cells.table import Column, Table, check_width
from ..errors import listed, quoted
from ..source import Source
from ..values.column_names import names_for, role_key
from ..values.labels import name_key
from .amounts import is_blank

Score = Callable[[Sequence[str]], int]  # how well a row fits as the header; 0 for not at all
_HEADER_WITHIN = 30
_ESCAPED = re.compile(r"^'(?=[=+\-@])")  # as our own CSV files guard text from spreadsheets
_SUMMARIES = {"mean", "means", "average", "avg", "median", "total", "overall", "sum", "mittelwert"}
_SPREADS = {"sd", "std", "stdev", "stddev", "se", "sem", "min", "max", "n", "count", "iqr", "range"}
_MORE_IDS = {"subject": ("pp", "ppn", "name"), "night": ("visit", "visitid", "ses")}


def header_of(source: Source, score: Score) -> list[str] | None:
    """From the file's beginning alone."""
    if source.head_bytes.startswith(b"PAR1"):
        import pyarrow.parquet as pq

        with source.open() as stream, damage_reported(source):
            rows = [pq.read_schema(stream).names]
    else:
        rows = [row.cells for row in head_rows(source, _HEADER_WITHIN)]
    best = max(rows, key=score, default=None)
    return best if best and score(best) else None


def load(source: Source, score: Score) -> Table | None:
    """None where no row fits as its header."""
    if source.head_bytes.startswith(b"PAR1"):
        return read_parquet(source) if header_of(source, score) else None
    if is_nested(source):
        return _nested(source, score)
    if not header_of(source, score):
        return None
    rows = read_rows(source)
    at = max(range(len(rows[:_HEADER_WITHIN])), key=lambda at: score(rows[at].cells))
    names, body = rows[at].cells, rows[at + 1 :]
    if name_key(names[-1]) == "naps":  # Zepp's last cell is JSON, with commas outside quotes
        body = [row._replace(cells=row.cells[: len(names)]) for row in body]
    return table_of(source, names, body, rows[:at])


def _nested(source: Source, score: Score) -> Table | None:
    root, path = document(source), source.options.records
    values = [node.value for node in rows_at(root, path)] if path else root.value
    rows = list(_records(values, score))
    names = dict.fromkeys(name for row in rows for name in row)
    check_width(source, len(names))
    columns = [Column.of(name, (row.get(name, "") for row in rows)) for name in names]
    return Table(source, columns, np.arange(1, len(rows) + 1)) if rows else None


def _records(value: Any, score: Score) -> Iterator[dict[str, str]]:
    """The outermost objects that hold measures."""
    if isinstance(value, dict):
        plain = {k: cell_text(v) for k, v in value.items() if not isinstance(v, dict | list)}
        if score(list(plain)):
            yield plain
            return
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from _records(item, score)


def id_name(role: str, names: Sequence[str]) -> str | None:
    more = (name for name in names if role_key(name) in _MORE_IDS[role])
    return next(iter([*names_for(role, names), *more]), None)


def id_column(table: Table, role: str) -> Column | None:
    name = id_name(role, [column.name for column in table.columns])
    return table.find(name) if name else None


def without_summaries(table: Table) -> Table:
    """Less a sheet's rows of means. Max and SD may be people, unless they follow such a row."""
    column = id_column(table, "subject") or id_column(table, "night")
    if column is None:
        return table
    keys = np.array([name_key(text) for text in column.values], dtype=str)[column.index]
    means = np.isin(keys, [*_SUMMARIES])
    out = means | (np.isin(keys, [*_SPREADS]) & np.logical_or.accumulate(means))
    if not out.any() or out.all():
        return table
    names = dict.fromkeys(quoted(column.cells[row]) for row in np.flatnonzero(out))
    table.source.warn(f"The rows of {listed(names)} are left out, as they sum up the others.")
    return table.take(np.flatnonzero(~out))


def texts(table: Table, column: Column | None) -> list[str | None]:
    if column is None:
        return [None] * len(table)
    values = [None if is_blank(text) else _ESCAPED.sub("", text) for text in column.values]
    return [values[position] for position in column.index.tolist()]
