"""Events as the XML formats list them: a name, a start and a duration."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from ..cells.markup import value_of
from ..errors import quoted
from ..source import Source
from .fields import number
from .scoring import Entries


def timed_entries(source: Source, events: Sequence[Element], labels: Sequence[str]) -> Entries:
    rows = []
    for position, (event, label) in enumerate(zip(events, labels, strict=True), 1):
        at = f"{event.tag} {position} ({quoted(label)})"
        onset = number(source, value_of(event, "Start"), "Start", at)
        duration = number(source, value_of(event, "Duration") or "0", "Duration", at)
        rows.append((label, onset, duration))
    return Entries.of_rows(rows)
