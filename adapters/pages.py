"""Replies of an API that are one page of several."""

import datetime as dt
import re
from collections.abc import Sequence

from .cells.nested import Node, followed
from .recording import Recording
from .source import Note, Source
from .trackers.entries import is_false

_KIND = "first_page"
_NEXT_PAGE = (
    *("next_token", "nextPageToken", "pagination.next", "body.more", "more", "next"),
    *("has_more", "has_next", "next_page", "next_cursor", "pagination.has_more"),
    *("pagination.next_cursor", "paging.next", "links.next"),
)
_DAY = re.compile(r'"(\d{4}-\d\d-\d\d)[T ]\d')
_MISSING = {1: "later nights", -1: "earlier nights", 0: "nights"}
_NEXT_NIGHT = dt.timedelta(hours=36)


def check_last_page(source: Source) -> None:
    """A reply that points to a next page lacks nights."""
    content = vars(source).get("json")  # only where the reader took the file for JSON
    last = Node(content[-1] if isinstance(content, list) and content else content)
    for path in _NEXT_PAGE if isinstance(last.value, dict) else ():
        if any(node.value and not is_false(node.value) for node in followed(last, path)):
            source.doubt(
                _KIND,
                f"This reply has a next page ({path} is set): {_MISSING[_direction(source)]} are "
                "missing unless the following pages are among the files too.",
            )


def _direction(source: Source) -> int:
    """Whether a page lists its nights forwards or backwards; 0 where it does not show."""
    days = _DAY.findall(source.text)
    if len({*days}) <= 2:
        return 0
    return 1 if days[0] < days[-1] else -1


def settled(files: Sequence[tuple[list[Note], list[Recording]]]) -> list[list[Note]]:
    """The notes of one wearer's files, without the doubt of a page that another file continues.

    Tokens do not tell which page a file is. The next is one that begins with the very next night.
    """
    if not any(note.kind == _KIND for notes, _ in files for note in notes):
        return [notes for notes, _ in files]
    starts = [
        sorted(r.start.replace(tzinfo=None) for r in own if isinstance(r.start, dt.datetime))
        for _, own in files
    ]
    pages = {
        n: next((way for way in (1, -1) if f": {_MISSING[way]}" in note.message), 0)
        for n, (notes, _) in enumerate(files)
        for note in notes
        if note.kind == _KIND
    }

    def continued(n: int, way: int) -> bool:
        pairs = [(starts[n], other)[::way] for other in starts if other and starts[n]]
        return any(dt.timedelta() < late[0] - early[-1] <= _NEXT_NIGHT for early, late in pairs)

    # Pages that show no direction must all lead the same way, or two would vouch for each other.
    done = max(
        ({n for n, own in pages.items() if continued(n, own or way)} for way in (1, -1)), key=len
    )
    note = Note("note", "This reply has a next page, and another file goes on with the next night.")
    return [
        [note if each.kind == _KIND and n in done else each for each in notes]
        for n, (notes, _) in enumerate(files)
    ]
