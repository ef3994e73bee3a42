"""What the run assumed or warned of, each message once."""

import pandas as pd

from ..formatting import counted, listing
from ..results import Results, Row, where

MAX_MESSAGES = 40
MAX_NAMED = 3


def by_level(results: Results) -> dict[str, tuple[list[Row], int]]:
    table = results.table("notes")
    return {level: merged(where(table, level=level), MAX_MESSAGES) for level in ("warning", "note")}


def merged(notes: pd.DataFrame, most: int) -> tuple[list[Row], int]:
    """Up to `most` distinct messages with where they apply, and how many there are in all.

    Those about a whole source or study come first, then the most frequent.
    """
    if notes.empty:
        return [], 0
    tally = notes.groupby("message", sort=False)["night"].agg(times="size", nights="count")
    tally = tally.assign(general=tally["nights"] == 0)
    first = tally.sort_values(["general", "times"], ascending=False).index[:most]
    return [_message(text, where(notes, message=text)) for text in first], len(tally)


def _message(text: str, notes: pd.DataFrame) -> Row:
    sources, nights, files = (notes[c].dropna().unique() for c in ("source", "night", "file"))
    places = _named(list(nights), "night") or _named(list(files), "file")
    return {
        "text": text,
        "times": len(notes),
        "where": "; ".join(filter(None, [listing(sources, 6), places])),
    }


def _named(names: list[str], noun: str) -> str:
    if len(names) > MAX_NAMED:
        return counted(len(names), noun)
    return f"{noun}{'s' * (len(names) > 1)} {listing(names)}" if names else ""
