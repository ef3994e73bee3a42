"""The Groningen Sleep Quality Scale in the nights table: as totals, or as its 15 items."""

import re
from collections.abc import Sequence

from ...adapters.cells.table import Column, Table
from ...adapters.errors import listed
from ...adapters.values.labels import name_key
from ...metrics.questionnaire import ITEMS, gsqs_from_items, gsqs_from_total
from .typed_cells import is_blank

GSQS = "gsqs"
_ITEM = re.compile(r"gsqs(?:item|question|q|i)?(\d{1,3})")
_SCORED = range(2, ITEMS + 1)


def gsqs_totals(table: Table, wanted: Sequence[bool]) -> list[str] | None:
    """Each row's total as text, empty where it has none or is not wanted. None without a GSQS."""
    totals, items = table.find(GSQS, "gsqs_total", "gsqs_score"), _item_columns(table)
    if totals is None and not items:
        if all(table.find(f"q{item}", f"item{item}") for item in _SCORED):
            table.source.note("If its numbered columns are the GSQS, name them gsqs_1 to gsqs_15.")
        return None
    blank = [""] * len(table)
    cells = (column.cells if column else blank for column in (totals, *items))
    return [
        _total(table, int(line), total, answers) if keep else ""
        for keep, line, total, *answers in zip(wanted, table.lines, *cells, strict=True)
    ]


def _item_columns(table: Table) -> list[Column | None]:
    """In their order, or none. The first item is not scored and may be absent."""
    found = [(int(m[1]), c) for c in table.columns if (m := _ITEM.fullmatch(name_key(c.name)))]
    numbers = sorted(number for number, _ in found)
    if found and numbers not in ([*_SCORED], [1, *_SCORED]):
        raise table.source.error(
            f"has columns for the GSQS items {listed(numbers, most=20)}.",
            f"Give each of the {ITEMS} items one column, gsqs_1 to gsqs_{ITEMS}, or the total in "
            "a column `gsqs`.",
        )
    return [dict(found).get(item) for item in range(1, ITEMS + 1)] if found else []


def _total(table: Table, line: int, total: str, answers: list[str]) -> str:
    answers = ["" if is_blank(answer) else answer for answer in answers]
    unanswered = [item for item, answer in enumerate(answers[1:], 2) if not answer]
    try:
        scores = set() if is_blank(total) else {gsqs_from_total(total.replace(",", "."))}
        if answers and not unanswered:
            scores.add(gsqs_from_items(answers))
    except ValueError as error:
        raise table.source.error(f"{error}.", "Correct it, or leave it empty.", line=line) from None
    if len(scores) > 1:
        raise table.source.error(
            f"the GSQS is {total}, but its items add up to {gsqs_from_items(answers)}.",
            "Item 1 is not scored, and items 8, 10 and 12 score on false. Correct one of the two.",
            line=line,
        )
    if not scores and any(answers):
        missing = listed(unanswered, most=ITEMS)
        table.source.warn(f"Line {line}: GSQS item {missing} has no answer, so it has no total.")
    return "".join(map(str, scores))
