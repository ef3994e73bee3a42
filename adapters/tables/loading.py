"""Finding a general table in a file of any kind, with or without a header."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from ..cells.delimited import read_rows, table_of
from ..cells.table import Column, Row, Table
from ..errors import listed, quoted
from ..source import Source
from ..values.dates import date_readings, split_stamp
from ..values.labels import is_digit_code, stage_of
from ..values.numbers import parse_number
from .layout import ROLES, role_key, stage_share

_ROLE_NAMES = {name for names in ROLES.values() for name in names.split()} | {"device"}
_SEARCHED_ROWS = 300


def load_table(source: Source) -> Table:
    """The table in a CSV, TSV, xlsx, Parquet or JSON file, with or without a header."""
    if source.head_bytes.startswith(b"PAR1"):
        from ..cells.parquet import read_parquet

        return read_parquet(source)
    if is_json(source):
        return _json_table(source, source.json)
    rows = _resplit(source, read_rows(source))
    if not rows:
        raise source.error("holds no rows.", "Export it again.")
    position = header_position(source, rows)
    if position is None:
        first = next((i for i, row in enumerate(rows) if _is_data(source, row)), None)
        if first is None:
            raise source.error(
                "holds no row of sleep stages.",
                "Check the file. For labels of your own, set `codes` and `stage_column`.",
            )
        first = _with_unknown_labels(rows, first)
        table = _unnamed_table(source, rows[first:], rows[:first])
    else:
        names = [rows[position].cells[0].lstrip("# "), *rows[position].cells[1:]]
        table = table_of(source, names, rows[position + 1 :], rows[:position])
    if above := [row for row in table.preamble if not row.cells[0].startswith("#")]:
        source.note(f"Left out the text above the table, beginning {quoted(above[0].cells[0])}.")
    if len(table.columns) == 1 and len(table) and np.ptp(table.lines) >= len(table):
        source.note("Empty lines between the labels were skipped, not counted as epochs.")
    return table


def is_json(source: Source) -> bool:
    return re.match(r'\s*(\{\s*["}]|\[\s*([-\d"{\[\]]|null|NaN))', source.head) is not None


def header_position(source: Source, rows: list[Row]) -> int | None:
    """The row with the most known column names, among those as wide as the rows below them."""
    stated = (source.options.stage_column, source.options.time_column)
    known = _ROLE_NAMES | {role_key(name) for name in stated if name}
    best, most = None, 0
    for position, row in enumerate(rows[:_SEARCHED_ROWS]):
        has_values = any(is_digit_code(cell) or split_stamp(cell) for cell in row.cells)
        if has_values and not {*row.cells} & {*stated}:
            continue
        count = sum(role_key(cell) in known for cell in row.cells)
        below = [len(row.cells) for row in rows[position + 1 : position + 21]]
        # One known name could be a title ('Subject, P07') or a stage ('sleep').
        if count == 1 and (len(row.cells) < np.median(below or [0]) or _is_data(source, row)):
            continue
        if count > most:
            best, most = position, count
    return best


def _is_data(source: Source, row: Row) -> bool:
    if row.cells[0].startswith("#"):
        return False
    codes = source.options.stage_codes
    kinds = [
        bool(cell and stage_of(cell, codes) is not None)
        or bool(cell and parse_number(cell) is not None)
        or bool(split_stamp(cell))
        for cell in row.cells
    ]
    return kinds[0] and sum(kinds) > len(kinds) / 2


def _with_unknown_labels(rows: list[Row], first: int) -> int:
    """Where a list begins whose first labels are unknown: taking them for a title would shift it.

    A title or a column's name stands once and is longer than a label.
    """
    counts = Counter(tuple(row.cells) for row in rows)
    while first and len(rows[first].cells) == 1 == len((above := rows[first - 1]).cells):
        word = above.cells[0]
        if word.startswith("#") or (counts[word,] == 1 and len(word) > 2):
            break
        first -= 1
    return first


def _resplit(source: Source, rows: list[Row]) -> list[Row]:
    """Rows as they are meant, where labels stand in one line or columns are parted by spaces."""
    codes = source.options.stage_codes

    def is_label(text: str) -> bool:
        return is_digit_code(text) or stage_of(text, codes) is not None

    if len(rows) == 1:
        cells = rows[0].cells if len(rows[0].cells) > 1 else rows[0].cells[0].split()
        if len(cells) > 10 and all(map(is_label, cells)):
            return [Row(rows[0].line, [cell]) for cell in cells]
    sample = rows[-50:]
    if any(len(row.cells) > 1 for row in sample) or any(is_label(row.cells[0]) for row in sample):
        return rows
    return [Row(row.line, " ".join(row.cells).split()) for row in rows]


def _unnamed_table(source: Source, rows: list[Row], above: list[Row]) -> Table:
    """A table whose columns have no names that we know: their content must tell."""
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    rows = rows[next(i for i, row in enumerate(rows) if len(row.cells) == width) :]
    headed = width > 1 and bool(above) and len(above[-1].cells) == width
    names = above.pop().cells if headed else [f"column {number + 1}" for number in range(width)]
    table = table_of(source, names, rows, above)
    if width == 1:
        return Table(source, [_renamed(table.columns[0], "stage")], table.lines, above)
    codes, stated = source.options.stage_codes, source.options.stage_column
    shares = [stage_share(column, codes) for column in table.columns]
    stage = table.need(stated) if stated else table.columns[-1]
    if not stated and max(shares) > 0.5:
        stage = table.columns[width - 1 - int(np.argmax(shares[::-1]))]
    timing = [column for column in table.columns if column is not stage]
    roles = _timing_roles(table, timing)
    if roles is None:
        raise source.error(
            f"its columns ({listed(names)}) cannot be told apart.",
            "Add a header with names such as time, duration and stage, or set `stage_column` "
            "and `time_column`.",
            line=rows[0].line,
        )
    columns = [_renamed(column, role) for column, role in zip(timing, roles, strict=True)]
    pairs = [*zip(timing, roles, strict=True), (stage, "stage")]
    source.note(f"Columns told by content: {listed(f'{c.name} is {role}' for c, role in pairs)}.")
    return Table(source, [*columns, _renamed(stage, stated or "stage")], table.lines, above)


def _renamed(column: Column, name: str) -> Column:
    return Column(name, column.values, column.index)


def _timing_roles(table: Table, columns: list[Column]) -> list[str] | None:
    roles: list[str] = []
    for column in columns:
        first = column.values[0]
        if date_readings(first):
            role = "date"
        elif split_stamp(first):
            role = "end" if "time" in roles else "time"
        elif parse_number(first) is None:
            return None
        else:
            numbers = table.numbers(column)
            if "time" in roles:
                previous = columns[roles.index("time")].cells
                role = "end" if column.cells[0] == previous[1:2][0] != "" else "duration"
                role = "duration" if len(column.values) == 1 or numbers[1] <= numbers[0] else role
                if role == "end" and column.cells[:-1][:5] != previous[1:][:5]:
                    role = "duration"
            else:
                steps = np.diff(np.unique(numbers))
                role = "epoch" if len(steps) and np.median(steps) == 1 else "time"
        roles.append(role)
    return roles if len(set(roles)) == len(roles) else None


def _json_table(source: Source, content: Any) -> Table:
    """A list of labels, a list of rows, or an object that holds such lists."""
    if isinstance(content, dict):
        lists = {key: value for key, value in content.items() if isinstance(value, list) and value}
        if ignored := [key for key in content if key not in lists]:
            source.note(f"Left out the keys {listed(ignored)}.")
        if len(lists) == 1 and isinstance(next(iter(lists.values()))[0], dict | list):
            return _json_table(source, next(iter(lists.values())))
        if len({len(values) for values in lists.values()}) == 1:
            columns = [Column.of(key, map(_json_text, values)) for key, values in lists.items()]
            return Table(source, columns, np.arange(1, len(columns[0].index) + 1))
    elif isinstance(content, list):
        lines = np.arange(1, len(content) + 1)
        if content and all(isinstance(item, dict) for item in content):
            keys = dict.fromkeys(key for item in content for key in item)
            if len(keys) <= 100:
                cells = {key: [_json_text(item.get(key)) for item in content] for key in keys}
                return Table(source, [Column.of(*column) for column in cells.items()], lines)
        elif content and all(isinstance(item, list) and item for item in content):
            rows = [Row(n, list(map(_json_text, item))) for n, item in enumerate(content, 1)]
            return _unnamed_table(source, rows, [])
        else:
            return Table(source, [Column.of("stage", map(_json_text, content))], lines)
    raise source.error(
        "is JSON, but neither a list of stages nor a known vendor's export.",
        'Give a list such as ["W", "N1"], or of rows such as {"time": ..., "stage": ...}.',
    )


def _json_text(value: object) -> str:
    return "" if value is None else value.strip() if isinstance(value, str) else json.dumps(value)
