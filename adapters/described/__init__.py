"""Formats that a few lines of TOML describe: those of the catalogue, and a study's own."""

import tomllib
from collections.abc import Sequence
from functools import partial
from importlib.resources import files
from typing import Literal

from pydantic import Field

from ...metrics.stages import Stage
from ..cells.delimited import head_rows, header_with
from ..cells.markup import root_name
from ..format import Format
from ..recording import Recording
from ..source import Source
from ..trackers.entries import head_has
from ..values.description import Description
from ..values.labels import code_key
from .reading import Described, read_described


class Entry(Description):
    """A format of the catalogue. It also holds what a study gives as options."""

    title: str
    marks: list[list[str]]  # the file has all the keys, elements or columns of one of these
    mentions: str = ""  # and this text
    records: str | None = None
    codes: dict[str, str] = Field(default_factory=dict)
    disputed: tuple[dict[str, str], ...] = ()  # rival meanings of codes, for the user to settle
    scheme: str | None = None
    conflicts: Literal["unscored"] | None = None
    from_psg: bool = False
    fills_in: str | None = None  # in an archive, only the nights that this other format lacks
    relayed: bool = False  # in an archive, only where no other format is


def _detect(entry: Entry, source: Source) -> bool:
    if entry.mentions not in source.head:
        return False
    if root_name(source) is not None:
        head = source.head.lower()
        return any(all(f"<{name}".lower() in head for name in names) for names in entry.marks)
    if any(head_has(source, *names) for names in entry.marks) and entry.records:
        return True
    headers = [] if entry.records else [header_with(*names) for names in entry.marks]
    return any(fits(row.cells) for fits in headers for row in head_rows(source, 30))


def _read(entry: Entry, sources: Sequence[Source]) -> list[Recording]:
    codes = {code_key(code): Stage[name] for code, name in entry.codes.items()}
    described = Described(
        entry, entry.title, entry.records, codes, entry.disputed, entry.scheme, entry.conflicts
    )
    return read_described(described, sources)


def catalogue() -> list[Format]:
    formats = []
    for file in sorted((files(__package__) / "catalogue").iterdir(), key=lambda file: file.name):
        entry = Entry.model_validate(tomllib.loads(file.read_text(encoding="utf-8")))
        read = partial(_read, entry)
        formats.append(
            Format(
                file.name.removesuffix(".toml"),
                entry.title,
                partial(_detect, entry),
                partial(lambda read, source: read([source]), read),
                read_archive=read if entry.pooled or entry.rank else None,
                from_psg=entry.from_psg,
                fills_in=entry.fills_in,
                relayed=entry.relayed,
            )
        )
    return formats


def _read_own(source: Source) -> list[Recording]:
    if source.options.layout is None:
        raise source.error("has no `layout`.", "Describe its format, or leave `format` out.")
    return read_described(Described(source.options.layout, FORMAT.title), [source])


FORMAT = Format(
    "described", "described format", lambda source: source.options.layout is not None, _read_own
)
