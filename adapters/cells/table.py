"""Delimited text, workbook sheets and Parquet as one kind of table, for every reader."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...metrics.arrays import FloatArray, IntArray
from .. import limits
from ..errors import quoted, suggestion
from ..source import Source
from ..stages.spans import Labelled, label_coded_rows
from ..values.labels import Codes, name_key
from ..values.numbers import parse_number, without_grouping


def check_width(source: Source, columns: int) -> None:
    if columns > limits.COLUMNS:
        raise source.error(f"has over {limits.COLUMNS:,} columns.", "Put one epoch in each row.")


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, without the empty ones at the end


@dataclass(frozen=True, eq=False)
class Column:
    """A column as its distinct values and each row's position among them."""

    name: str
    values: list[str]
    index: IntArray

    @classmethod
    def of(cls, name: str, cells: Iterable[str]) -> "Column":
        distinct: dict[str, int] = {}
        index = [distinct.setdefault(cell, len(distinct)) for cell in cells]
        return cls(name, list(distinct), np.array(index, dtype=np.int64))

    @cached_property
    def cells(self) -> list[str]:
        return np.array(self.values, dtype=object)[self.index].tolist()

    def take(self, rows: IntArray) -> "Column":
        used, index = np.unique(self.index[rows], return_inverse=True)
        return Column(self.name, [self.values[position] for position in used], index)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of text, with the line that each row came from."""

    source: Source
    columns: list[Column]
    lines: IntArray
    preamble: list[Row] = field(default_factory=list)  # the rows above the header
    step: tuple[str, float] | None = None  # where the file states its rows' seconds, and how many

    def __post_init__(self) -> None:
        check_width(self.source, len(self.columns))

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, *names: str) -> Column | None:
        """The column of the first of these names that exists, whatever its case and spacing."""
        for name in names:
            alike = [column for column in self.columns if name_key(column.name) == name_key(name)]
            exact = [column for column in alike if column.name == name] or alike
            if any(column.cells != exact[0].cells for column in exact[1:]):
                raise self.source.error(
                    f"has several columns named {quoted(name)}.", "Rename or remove all but one."
                )
            if exact:
                return exact[0]
        return None

    def need(self, *names: str) -> Column:
        """As `find`, for a column that must exist."""
        column = self.find(*names)
        if column is None:
            hint = suggestion(names[0], (column.name for column in self.columns))
            raise self.source.error(f"has no column {quoted(names[0])}.", hint, at="header")
        return column

    def take(self, rows: IntArray) -> "Table":
        columns = [column.take(rows) for column in self.columns]
        return Table(self.source, columns, self.lines[rows], self.preamble, self.step)

    def line_of(self, column: Column, value: str) -> int:
        return int(self.lines[np.argmax(column.index == column.values.index(value))])

    def numbers(self, column: Column, *, allow_missing: bool = False) -> FloatArray:
        """The column as numbers, with decimal points or commas. Missing values are NaN."""
        plain = without_grouping(column.values)
        if plain is None:
            raise self.source.error(
                f"a comma in column {quoted(column.name)} could mark thousands or decimals.",
                "Save it without thousands separators.",
                line=self.line_of(column, next(text for text in column.values if "," in text)),
            )
        numbers = [parse_number(text) for text in plain]
        for text, number in zip(column.values, numbers, strict=True):
            if number is None or (np.isnan(number) and not allow_missing):
                raise self.source.error(
                    f"{quoted(text)} in column {quoted(column.name)} is not a number.",
                    "Correct the value or remove the row.",
                    line=self.line_of(column, text),
                )
        return np.array(numbers, dtype=float)[column.index]

    def labelled(self, column: Column, codes: Codes | None = None) -> Labelled:
        """The column as stages: see `spans.label_rows`."""
        return label_coded_rows(
            self.source, column.values, column.index, codes=codes, lines=self.lines
        )
