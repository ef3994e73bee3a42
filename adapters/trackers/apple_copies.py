"""Apple Health's sleep records outside its XML: flattened to a table, or from an exporting app."""

from collections.abc import Iterator, Sequence

from ..cells.delimited import head_rows, read_table
from ..cells.nested import Node, cell_text, having, is_json
from ..source import Source
from ..tables.totals import totals_only
from ..values.labels import name_key
from .apple_xml import Record
from .entries import head_has

# The XML's attributes and metadata, with what the copies call them.
_NAMES = {
    "startDate": ("startdate", "start", "starttime"),
    "endDate": ("enddate", "end", "endtime"),
    "value": ("value", "sleepanalysis", "category", "sleepstage", "stage"),
    "sourceName": ("sourcename", "source", "sources"),
    "creationDate": ("creationdate",),
    "type": ("type",),
    "HKTimeZone": ("hktimezone", "timezone"),
    "HKWasUserEntered": ("hkwasuserentered",),
}
_OWN_LABELS = {"inbed", "asleepcore", "asleepdeep", "asleeprem", "asleepunspecified"}


def _is_header(cells: Sequence[str]) -> bool:
    keys = {_key(cell) for cell in cells}
    return all(keys.intersection(_NAMES[name]) for name in ("startDate", "endDate", "value"))


def _key(name: str) -> str:
    return name_key(name.partition("(")[0]).removeprefix("metadata")


def is_copy(source: Source) -> bool:
    if is_json(source):
        named = "sleep_analysis" in source.head or "hkcategoryvaluesleep" in source.head.lower()
        return head_has(source, "metrics", "name", "units", "data") or (
            named and head_has(source, "value", "startDate", "endDate")
        )
    rows = head_rows(source)
    header = next((row for row in rows[:30] if _is_header(row.cells)), None)
    if header is None or source.file_name.startswith("HKQuantity"):
        return False
    names = {_key(cell) for cell in header.cells}
    cells = {name_key(cell) for row in rows for cell in row.cells if len(cell) < 60}
    return (
        {"sourcename", "startdate"} <= names
        or any("sleepanalysis" in cell for cell in cells)
        or ("value" in names and bool(cells & _OWN_LABELS))
        or ({"value"} < names and bool(names & {"source", "sources"}) and "core" in cells)
    )


def copied_records(source: Source) -> Iterator[Record]:
    """Each with its line, or in JSON its number."""
    for line, cells in _json_rows(source) if is_json(source) else _table_rows(source):
        fields = {
            name: next((cells[key] for key in keys if cells.get(key)), "")
            for name, keys in _NAMES.items()
        }
        if not fields["type"] or "sleep" in fields["type"].lower():
            yield Record(line, fields, fields)


def _table_rows(source: Source) -> Iterator[tuple[int, dict[str, str]]]:
    table = read_table(source, _is_header)
    columns = {_key(column.name): column.cells for column in reversed(table.columns)}
    if source.options.stage_column:
        columns["value"] = table.need(source.options.stage_column).cells
    for row, line in enumerate(table.lines.tolist()):
        yield line, {name: cells[row] for name, cells in columns.items()}


def _json_rows(source: Source) -> Iterator[tuple[int, dict[str, str]]]:
    root = Node(source.json)
    metrics = [(node.child("name"), node) for node in having(root, "units")]
    sleep = [
        node for name, node in metrics if name and "sleepanalysis" in name_key(str(name.value))
    ]
    rows = [row for node in (sleep if metrics else [root]) for row in having(node, "value")]
    if sleep and not rows and any(True for node in sleep for _ in having(node, "sleepEnd")):
        raise totals_only(source, "In Health Auto Export, switch off the summing of sleep data.")
    for number, row in enumerate(rows, 1):
        yield number, {_key(name): cell_text(value) for name, value in row.value.items()}
