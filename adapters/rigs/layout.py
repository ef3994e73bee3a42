"""How the lines of a text log are built, told from a sample of them."""

import re
from collections import Counter
from dataclasses import replace
from functools import lru_cache

from .. import limits
from ..errors import listed, quoted
from ..source import Source
from ..values.dates import split_stamp
from ..values.numbers import parse_number, without_grouping
from .lines import KEYED, STAMP, Kind, Layout, edited, keyed_values, split
from .names import COUNTER, TIME, is_known, says

_DELIMITERS = ("\t", ";", "|", ",", " ", KEYED)
# What serial monitors put before each line: `12:00:00.123 -> `, `12:00:00.123 > `, `[12:00:00] `.
_MONITOR = re.compile(rf"(\[?)({STAMP})( -> | > |\] ?)")
_UNIT = re.compile(r"[(\[]?(?:[mun\u00b5]?[sgV]|sec|m/s\S{1,2}|counts|LSB|-|\u00b0?C|)[)\]]?")
_SAMPLE_LINES = 120


def find_layout(source: Source, text: str) -> Layout | None:
    """The layout that most of these lines share; None if they hold no rows of numbers."""
    lines = text.split("\n")
    filled = list(filter(None, lines))
    # Neighbouring lines, so that boards that take turns are all seen.
    stride = max(3 * len(filled) // _SAMPLE_LINES, 3)
    sample = [line for at in range(0, len(filled), stride) for line in filled[at : at + 3]]
    sample = [line for line in sample if line.strip() and len(line) < 32 * limits.COLUMNS]
    monitored = [match for line in sample if (match := _MONITOR.match(line))]
    monitor = monitored[0] if len(monitored) > len(sample) / 2 else None
    bare = [_MONITOR.sub("", line, count=1) for line in sample] if monitor else sample
    scores = {mark: _numbers_in(_alike(bare, mark), mark) for mark in _DELIMITERS}
    delimiter = max(scores, key=lambda mark: scores[mark])
    if not scores[delimiter]:
        return None
    if delimiter == "," and _commas_are_decimal(source, _alike(bare, ",")):
        delimiter = "\t"
    edits: list[tuple[str, str]] = []
    if monitor:
        edits = [("\n[", "\n")] * bool(monitor[1]) + [(monitor[3], delimiter or " ")]
    layout = _layout_of(source, [edited(line, edits) for line in sample], delimiter)
    if _has_decimal_commas(layout):
        edits.append((",", "."))
        layout = _layout_of(source, [edited(line, edits) for line in sample], delimiter)
    wide = replace(layout, widest=limits.COLUMNS)
    first = next((at for at, line in enumerate(lines) if _is_data(wide, edited(line, edits))), None)
    if first is None:
        return None
    above = [_MONITOR.sub("", line, count=1) for line in lines[max(first - 200, 0) : first]]
    layout = replace(layout, edits=tuple(edits), first_line=first + 1, preamble=tuple(above))
    if delimiter == KEYED:
        _check_one_sample_a_line(source, layout, bare)
        return layout
    return _with_header(source, layout, bool(monitor))


@lru_cache(maxsize=4096)
def _kind(cell: str) -> Kind | None:
    """None for a cell that was split in the wrong places."""
    if parse_number(cell) is not None or cell.lower() in ("inf", "-inf", "ovf"):
        return "number"
    word = re.fullmatch(r"(?=.*[^\W\d])[\w .#/+-]+|(?:\w\w:){5}\w\w|\d+(?:\.\d+){3}", cell)
    return "text" if word or split_stamp(cell) else None


def _shape(line: str, delimiter: str) -> tuple[object, ...] | None:
    if delimiter == KEYED and not re.search(r"""[^\W\d]\w*[)\]"']?\s*[:=]|^[(\[]""", line):
        return None
    cells = split(line, delimiter)
    kinds = [_kind(cell) for cell in cells]
    numbers = sum(kind == "number" and bool(cell) for kind, cell in zip(kinds, cells, strict=True))
    if not numbers or kinds.count(None) > numbers / 3 or line.startswith("#"):
        return None
    if delimiter == " " and kinds.count("text") > numbers + 1:
        return None  # a sentence with a number in it
    keys = sorted(keyed_values(line)) if delimiter == KEYED else ()
    return (*keys, len(cells), kinds.count("number"))


def _alike(lines: list[str], delimiter: str) -> list[str]:
    """The lines of the commonest shape."""
    shapes = [_shape(line, delimiter) for line in lines]
    common = Counter(shape for shape in reversed(shapes) if shape).most_common(1)
    return [line for line, shape in zip(lines, shapes, strict=True) if [shape] == [*dict(common)]]


def _numbers_in(lines: list[str], delimiter: str) -> int:
    cells = [cell for line in lines for cell in split(line, delimiter)]
    return sum(bool(cell) and _kind(cell) == "number" for cell in cells)


def _commas_are_decimal(source: Source, lines: list[str]) -> bool:
    """'747,05' is one number: no logger pads every second column alone with zeros."""
    rows = [line.split(",") for line in lines]
    padded = {at % 2 for row in rows for at, cell in enumerate(row) if re.fullmatch(r"0\d+", cell)}
    if padded != {1} or len(rows[0]) % 2 or any("." in line for line in lines):
        return False
    if len(rows[0]) > 2:
        raise source.error(
            f"commas seem to part both columns and decimals in {quoted(lines[0])}.",
            "Write decimal points, or part the columns with semicolons.",
        )
    return True


def _layout_of(source: Source, sample: list[str], delimiter: str) -> Layout:
    lines = _alike(sample, delimiter)
    keys = tuple(keyed_values(lines[0])) if delimiter == KEYED else ()
    rows = [
        [keyed_values(line)[k] for k in keys] if keys else split(line, delimiter) for line in lines
    ]
    if len(rows[0]) > limits.COLUMNS:
        raise source.error(f"has over {limits.COLUMNS:,} columns.", "Write one sample a line.")
    columns = [list(column) for column in zip(*rows, strict=True)]
    kinds: tuple[Kind, ...] = tuple(
        "number" if 2 * sum(_kind(cell) == "number" for cell in column) > len(column) else "text"
        for column in columns
    )
    names = tuple("" if key[:1] in "#" else key.replace("#", " ") for key in keys)
    plain = all(without_grouping(column) == column for column in columns)
    return Layout(delimiter, kinds, rows, lines[0], names, keys, plain_numbers=plain)


def _has_decimal_commas(layout: Layout) -> bool:
    if layout.delimiter == KEYED:
        return bool(re.fullmatch(r"[^,{\[]*(?:[:=] ?-?\d+,\d+(?![\d,])[^,]*){2,}", layout.example))
    cells = [cell for row in layout.sample for cell in row if "," in cell]
    simple = all(re.fullmatch(r"[^,.]*\d,\d[^,.]*", cell) for cell in cells)
    return bool(cells) and simple and layout.plain_numbers and layout.delimiter != ","


def _is_data(layout: Layout, line: str) -> bool:
    cells = layout.cells(line)
    if not cells or line.startswith("#"):
        return False
    numbers = [cell for cell, kind in zip(cells, layout.kinds, strict=True) if kind == "number"]
    named = any(is_known(cell) for cell, kind in zip(cells, layout.kinds, strict=True)
                if kind == "number" or says(cell, TIME))  # fmt: skip
    return not named and any(re.search(r"\d", cell) and _kind(cell) == "number" for cell in numbers)


def _check_one_sample_a_line(source: Source, layout: Layout, lines: list[str]) -> None:
    keys = Counter(next(iter(fields)) for line in lines if len(fields := keyed_values(line)) == 1)
    if len(layout.keys) == 1 and sum(n > keys[layout.keys[0]] / 3 for n in keys.values()) > 1:
        raise source.error(
            f"has its values ({listed(keys)}) on lines of their own.",
            "Write all values of a sample on one line.",
        )


def _with_header(source: Source, layout: Layout, monitored: bool) -> Layout:
    """The names from the line above the data that looks most like a header, if any does."""
    width = len(layout.kinds)
    filled = max(at for at in range(width) if any(row[at] for row in layout.sample)) + 1
    rows = [_header_cells(line, layout.delimiter) for line in layout.preamble if line.strip()]
    best: tuple[float, list[str]] = (0, [])
    for at, cells in enumerate(rows):
        known = sum(map(is_known, cells))
        if not cells or any(re.search(r"0x|[:=] ?\d|\.\.\.|!", cell) for cell in cells):
            continue
        if rows[at + 1 :] and all(map(_UNIT.fullmatch, rows[at + 1])):
            units = [unit.strip("()[]-") for unit in rows[at + 1]] + [""] * len(cells)
            cells = [f"{c} ({u})" if u else c for c, u in zip(cells, units, strict=False)]
        cells = [""] * monitored + cells
        fits = filled <= len(cells) <= width
        wordy = layout.delimiter == " " or len(cells) == 1 + monitored
        if (fits and (known > wordy * (len(cells) - 1) / 2 or not wordy)) or (
            known >= 2 and (not wordy or known == len(cells))
        ):
            best = max((known + fits / 2, cells), best, key=lambda scored: scored[0])
    names = best[1]
    if names and len(names) < filled:
        if len(names) != filled - 1 or not _is_numbered(layout, names):
            raise source.error(
                f"has {filled} cells, but the header names {len(names)} ({listed(names)}).",
                "Name every column, and write decimal points where commas part the columns.",
                line=layout.first_line,
            )
        names = ["", *names]
    return replace(layout, names=tuple((names + [""] * width)[:width]), widest=len(names))


def _header_cells(line: str, delimiter: str) -> list[str]:
    line = line.lstrip("#%/ ")
    if delimiter == " ":
        line = re.sub(r" (?=[(\[])", "", line).replace(",", " ")
    elif delimiter not in line:
        delimiter = max(",;\t", key=line.count)
    cells = [re.sub(r" ?\[(.*)\]$", r" (\1)", cell) for cell in split(line, delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_numbered(layout: Layout, names: list[str]) -> bool:
    """R writes row numbers without a name above them."""
    first = split(layout.example, layout.delimiter)[0]
    return first == "1" and not says(names[0], COUNTER)
