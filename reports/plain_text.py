"""Tables and numbers as plain text."""

from collections.abc import Sequence


def aligned(rows: Sequence[Sequence[object]], indent: str = "  ") -> list[str]:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def number(value: float, digits: int, sign: str = "") -> str:
    return "-" if value != value else f"{value:{sign}z.{digits}f}"
