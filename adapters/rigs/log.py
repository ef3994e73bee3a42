"""A log's columns, read block by block.

Arrow parses the blocks that are clean and the usual lines of the others. Only the odd lines are
looked at one by one, so a little junk costs little.
"""

import io
import re
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from ...metrics.arrays import FloatArray, IntArray
from ..errors import quoted
from ..source import Source
from ..values.numbers import is_missing, parse_number, without_grouping
from .blocks import line_blocks
from .layout import find_layout
from .lines import KEYED, Kind, Layout, edited, split
from .signal import MOST_VALUES

_ROOM = 1 << 24  # values
_BOOT = re.compile(r"rst:0x|ets [A-Z][a-z]{2} +\d|ESP-ROM|Brownout|Guru Meditation|Rebooting")


@dataclass(frozen=True, eq=False)
class Log:
    names: list[str]  # empty for a column without one
    numbers: dict[int, FloatArray]  # by position; NaN where a cell or its line is damaged
    texts: dict[int, Any]  # Arrow arrays
    lines: IntArray
    preamble: tuple[str, ...] = ()
    boots: tuple[int, ...] = ()  # the lines with a boot message

    def label(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"


@dataclass
class _Oddities:
    messages: list[int] = field(default_factory=list)
    damaged: list[int] = field(default_factory=list)
    boots: list[int] = field(default_factory=list)


class _Rows:
    """Columns that grow by blocks, so that Arrow's memory is used again. The last is the line."""

    def __init__(self, kinds: tuple[Kind, ...]) -> None:
        self.count = 0
        room = _ROOM // len(kinds)  # costs nothing until it is written to
        self.texts: dict[int, list[Any]] = {at: [] for at, k in enumerate(kinds) if k == "text"}
        self.numbers: dict[int, NDArray[Any]] = {
            at: np.empty(room) for at in range(len(kinds)) if at not in self.texts
        }
        self.numbers[len(kinds)] = np.empty(room, dtype=np.int64)

    def add(self, table: Any) -> None:
        end = self.count + len(table)
        for at, column in self.numbers.items():
            if end > len(column):
                self.numbers[at] = np.empty(2 * end, dtype=column.dtype)
                self.numbers[at][: self.count] = column[: self.count]
            self.numbers[at][self.count : end] = table[at].to_numpy()
        for at, chunks in self.texts.items():
            chunks += table[at].chunks
        self.count = end


def read_log(source: Source) -> Log:
    if source.head_bytes.startswith(b"PAR1"):
        return _parquet_log(source)
    blocks = line_blocks(source)
    head = next(blocks, b"")
    layout = find_layout(source, head.replace(b"\r", b"").decode())
    if layout is None:
        raise source.error(
            "holds no rows of numbers." if head.strip() else "is empty.",
            "Check the file and `format`. A log has one sample a line, such as 0.016,0.01,0.02,1.",
        )
    odd, line, rows = _Oddities(), layout.first_line, _Rows(layout.kinds)
    for block in chain([head.split(b"\n", line - 1)[-1]], blocks):
        if not block.endswith(b"\n"):
            block = _without_cut_line(source, layout, block, line)
        if layout.edits:
            block = edited(block.decode(), layout.edits).encode()
        table, count = _block_table(source, layout, block, line, odd)
        _check_size(source, (rows.count + len(table)) * len(layout.kinds))
        rows.add(table)
        line += count
    _report(source, odd, rows.count)
    numbers = {at: column[: rows.count] for at, column in rows.numbers.items()}
    texts = {at: pa.chunked_array(chunks, pa.string()) for at, chunks in rows.texts.items()}
    lines = numbers.pop(len(layout.kinds))
    return Log(list(layout.names), numbers, texts, lines, layout.preamble, tuple(odd.boots))


def _check_size(source: Source, values: int) -> None:
    if values > MOST_VALUES:
        raise source.error(
            f"holds more than {MOST_VALUES:,} values, the limit for one log.",
            "Split it into nights.",
        )


def _parquet_log(source: Source) -> Log:
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(source.path or io.BytesIO(source.read_bytes())) as file:
            _check_size(source, file.metadata.num_rows * file.metadata.num_columns)
            table = file.read()
        numbers, texts = {}, {}
        for at, column in enumerate(table.columns):
            if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
                numbers[at] = column.cast(pa.float64(), safe=False).to_numpy()
            else:
                texts[at] = column.cast(pa.string())
    except (pa.ArrowException, OSError) as error:
        raise source.error(
            f"is not a readable Parquet table ({str(error)[:120]}).", "Write or copy it again."
        ) from None
    return Log(table.column_names, numbers, texts, np.arange(1, len(table) + 1))


def _without_cut_line(source: Source, layout: Layout, block: bytes, line: int) -> bytes:
    """A last line without its end is kept only if its last value is as long as the others'."""
    lines = [edited(text.decode(), layout.edits) for text in block.rsplit(b"\n", 30)[-30:]]
    *above, last = (split(text, layout.delimiter) or [""] for text in lines)
    usual = min((len(cells[-1]) for cells in above if len(cells) == len(last)), default=0)
    if not lines[-1].strip() or (layout.cells(lines[-1]) and len(last[-1]) >= usual):
        return block + b"\n"
    source.note(f"Left out line {line + block.count(10):,}, the last, which is cut off.")
    return block[: block.rfind(b"\n") + 1]


def _schema(layout: Layout) -> Any:
    types = {"number": pa.float64(), "text": pa.string()}
    return pa.schema([(f"c{at}", types[kind]) for at, kind in enumerate(layout.kinds)])


def _parsed(layout: Layout, data: Any) -> Any:
    schema = _schema(layout)
    if layout.whole_numbers:  # which parse faster
        with suppress(pa.ArrowInvalid):
            table = _csv(layout, data, pa.schema([(name, pa.int64()) for name in schema.names]))
            return table.cast(schema, safe=False)
    return _csv(layout, data, schema)


def _csv(layout: Layout, data: Any, schema: Any) -> Any:
    return csv.read_csv(
        pa.BufferReader(data),
        csv.ReadOptions(column_names=schema.names, use_threads=False, block_size=len(data) + 1),
        csv.ParseOptions(delimiter=layout.delimiter),
        csv.ConvertOptions(column_types=schema, null_values=[""]),
    )


def _block_table(
    source: Source, layout: Layout, block: bytes, line: int, odd: _Oddities
) -> tuple[Any, int]:
    """A block's rows with the line of each, and the number of its lines."""
    count = int(np.count_nonzero(np.frombuffer(block, dtype=np.uint8) == ord("\n")))
    if layout.delimiter != KEYED and layout.plain_numbers:
        try:
            table = _parsed(layout, block)
            if len(table) == count and all(c.null_count < count or not layout.sample[0][at]
                                           for at, c in enumerate(table.columns)):  # fmt: skip
                return table.append_column("line", [np.arange(line, line + count)]), count
        except pa.ArrowInvalid:
            pass
    block = block.replace(b"\r", b"")
    ends = np.flatnonzero(np.frombuffer(block, dtype=np.uint8) == ord("\n"))
    offsets = np.concatenate([[0], ends + 1]).astype(np.int32)
    lines = pa.StringArray.from_buffers(count, pa.py_buffer(offsets), pa.py_buffer(block))
    usual = np.zeros(count, dtype=bool)
    if layout.plain_numbers:
        usual = pc.match_substring_regex(lines, layout.pattern()).to_numpy(zero_copy_only=False)
    others = zip(np.flatnonzero(~usual) + line, lines.filter(~usual).to_pylist(), strict=True)
    table = _odd_rows(source, layout, [(int(at), text[:-1]) for at, text in others], odd)
    if usual.any():
        plain = _usual_rows(layout, lines.filter(usual))
        plain = plain.append_column("line", [np.flatnonzero(usual) + line])
        table = pa.concat_tables([plain, table]).sort_by("line") if len(table) else plain
    return table, count


def _usual_rows(layout: Layout, lines: Any) -> Any:
    if layout.delimiter not in (KEYED, " "):
        size = pc.sum(pc.binary_length(lines)).as_py()
        return _parsed(layout, lines.buffers()[2][:size])
    columns = pc.extract_regex(lines, layout.pattern()).flatten()
    return pa.table(columns, names=_schema(layout).names).cast(_schema(layout))


def _odd_rows(source: Source, layout: Layout, lines: list[tuple[int, str]], odd: _Oddities) -> Any:
    """The rows among unusual lines. A damaged one keeps its place, as a row without values."""
    rows, kept = [], []
    numeric = [at for at, kind in enumerate(layout.kinds) if kind == "number"]
    for line, text in lines:
        if not text.strip(' \t,;|"'):
            continue
        cells = layout.cells(text)
        read = [parse_number(cells[at]) for at in numeric if cells[at]] if cells else []
        if not cells or 2 * read.count(None) >= max(len(read), 1) or text.startswith("#"):
            if _BOOT.search(text):
                odd.boots.append(line)
            if not _is_damaged_row(layout, text):
                odd.messages.append(line)
                continue
            cells, read = [""] * len(layout.kinds), [None]
        if None in read:
            odd.damaged.append(line)
        rows.append(cells)
        kept.append(line)
    columns: list[Any] = [[row[at] for row in rows] for at in range(len(layout.kinds))]
    for at in numeric if rows else []:
        columns[at] = _numbers(source, columns[at], [row[at] for row in layout.sample], kept)
    table = pa.table(columns, schema=_schema(layout))
    return table.append_column("line", pa.array(kept, pa.int64()))


def _is_damaged_row(layout: Layout, text: str) -> bool:
    if text.startswith("#"):
        return False
    if layout.delimiter == KEYED:
        return text[:3] == layout.example[:3] and not text[:1].isdigit()
    letters, digits = sum(map(str.isalpha, text)), sum(map(str.isdigit, text))
    return digits > 2 * letters or is_missing(text) or text.strip() in ("ovf", "inf")


def _numbers(source: Source, cells: list[str], sample: list[str], lines: list[int]) -> FloatArray:
    plain = without_grouping(cells + sample)
    if plain is None:
        row = next((row for row, cell in enumerate(cells) if "," in cell), 0)
        raise source.error(
            f"the comma in {quoted(cells[row])} could mark thousands or decimals.",
            "Save the log without thousands separators.",
            line=lines[row],
        )
    return np.array([parse_number(cell) for cell in plain[: len(cells)]], dtype=float)


def _report(source: Source, odd: _Oddities, rows: int) -> None:
    if odd.messages:
        say = source.warn if len(odd.messages) > rows / 4 else source.note
        say(
            f"Left out {len(odd.messages):,} lines that are no samples, such as boot messages; "
            f"the first is line {odd.messages[0]:,}."
        )
    if len(odd.damaged) > rows / 2:
        raise source.error(
            f"{len(odd.damaged):,} of its {rows:,} rows are damaged or have another layout.",
            "Give every row the same columns.",
            line=odd.damaged[0],
        )
    if odd.damaged:
        say = source.warn if len(odd.damaged) > rows / 100 else source.note
        say(f"{len(odd.damaged):,} lines are damaged; the first is line {odd.damaged[0]:,}.")
