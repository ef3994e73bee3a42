"""A doubt, and what the checks share."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...adapters.errors import listed
from ..analyses.interface import Work
from ..nights.ingest import NightRecord


class Doubt(NamedTuple):
    kind: str
    text: str  # what was seen, and how to mend it
    source: str = ""  # a device's name, if it bears on that device alone
    night: str = ""


def on_nights(kind: str, nights: Sequence[str], text: str, source: str = "") -> Iterator[Doubt]:
    """One doubt for all the nights that show the same thing, and none without any."""
    if len(nights) == 1:
        yield Doubt(kind, f"On night {nights[0]}, {text}", source, nights[0])
    elif nights:
        yield Doubt(kind, f"On {len(nights):,} nights ({listed(nights, 8)}), {text}", source)


def used_nights(work: Work, device: str | None = None) -> list[NightRecord]:
    """Those that count for a device, or for any. What is left out can make no result wrong."""
    table = work.tables.get("nights")
    if table is None:
        return [night for night in work.nights if night.has_files and not night.by_hand]
    rows = table["status"] == "included"
    used = set(
        table["night"][rows if device is None else rows & (table["device"] == device)].tolist()
    )
    return [night for night in work.nights if night.id in used]


def devices_of(work: Work) -> list[str]:
    """Those that give stages."""
    staged = (name for name, about in work.about["devices"].items() if "schemes" in about)
    return list(work.about.get("home") or staged)
