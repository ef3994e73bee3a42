"""Nights that nothing names but the order of a subject's rows."""

from collections import Counter

from ...metrics.arrays import IntArray
from ..cells.table import Table
from ..errors import listed, quoted

_BY_CHANCE = 0.1  # of the rows may equal another of their subject's


def numbered(
    table: Table, subjects: list[str | None], blocks: list[IntArray], *, in_rows: bool
) -> list[str | None]:
    """Each row's night. A block is the rows of one source and measure.

    Unless both sides stand `in_rows`, a row that one side lacks would shift the pairs after it.
    """
    nights: list[str | None] = [None] * len(table)
    totals: dict[str | None, int] = {}
    for rows in blocks:
        count: Counter[str | None] = Counter()
        for row in rows.tolist():
            count[subjects[row]] += 1
            nights[row] = str(count[subjects[row]])
        for subject, total in count.items():
            if totals.setdefault(subject, total) != total and not in_rows:
                raise table.source.error(
                    f"{quoted(subject or 'the table')} has {totals[subject]} rows of one source or "
                    f"measure and {total} of another, and nothing tells which belong together.",
                    "Add a column `night`, or a row without a value for each lost night.",
                    line=int(table.lines[subjects.index(subject)]),
                )
    firsts: dict[tuple[str, ...], int] = {}
    lines = zip(
        table.lines.tolist(), zip(*(c.cells for c in table.columns), strict=True), strict=True
    )
    if copies := [line for line, cells in lines if firsts.setdefault(cells, line) != line]:
        text = (
            f"Line {listed(copies, 6)} repeats an earlier one, and counts as another night. "
            "Remove copies, or add a column `night`."
        )
        if len(copies) > _BY_CHANCE * len(table):
            table.source.doubt("copied_nights", text)
        else:
            table.source.warn(text)
    return nights
