"""The entries of a JSON export, however they are wrapped and their keys are spelt."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

from ..cells.delimited import head_rows, read_rows
from ..cells.nested import is_json
from ..errors import InputError, quoted
from ..source import Source
from ..values.labels import name_key
from ..values.numbers import parse_number

_KEY = re.compile(r'"([A-Za-z][^"\\]{0,60})"\s*:')
_PERSON = re.compile("(user|participant|subject|patient)(id)?|email")


class Entry:
    """A JSON object whose keys are compared as `name_key` gives them. Null counts as absent."""

    def __init__(self, content: object) -> None:
        if not isinstance(content, Mapping):
            raise TypeError(f"{quoted(content)} is no object")
        self._values = {name_key(key): value for key, value in content.items()}

    def get(self, name: str) -> Any:
        return self._values.get(name_key(name))

    def __getitem__(self, name: str) -> Any:
        if (value := self.get(name)) is None:
            raise KeyError(name)
        return value

    def __contains__(self, name: str) -> bool:
        return name_key(name) in self._values

    def child(self, name: str) -> "Entry":
        return Entry(self.get(name) or {})

    def children(self, name: str) -> list["Entry"]:
        return [Entry(item) for item in self.get(name) or []]


def head_has(source: Source, *names: str) -> bool:
    """Whether the file is JSON and all these keys occur in its head."""
    return is_json(source) and {name_key(name) for name in names} <= _keys(source.head)


def head_has_only(source: Source, *names: str) -> bool:
    """Whether the file is JSON with no other keys than these, as an empty answer of an API is."""
    return is_json(source) and _keys(source.head) <= {name_key(name) for name in names}


@lru_cache(maxsize=1)
def _keys(head: str) -> frozenset[str]:
    return frozenset(map(name_key, set(_KEY.findall(head))))


def entries_with(source: Source, *names: str) -> dict[str, Entry]:
    """The outermost objects that have any of these keys, by their place in the file."""
    return dict(_search(source.json, names, ""))


def _search(content: Any, names: tuple[str, ...], place: str) -> Iterator[tuple[str, Entry]]:
    if isinstance(content, list):
        for position, item in enumerate(content):
            yield from _search(item, names, f"{place}[{position}]")
    elif isinstance(content, dict):
        entry = Entry(content)
        if any(name in entry for name in names):
            yield place or "top level", entry
            return
        for key, value in content.items():
            yield from _search(value, names, f"{place}.{key[:40]}".lstrip("."))


def check_one_wearer(source: Source) -> None:
    """A vendor's export is one person's, unless somebody has merged several."""
    found: dict[str, set[str]] = defaultdict(set)

    def walk(content: object, depth: int) -> None:
        if isinstance(content, list) and content and isinstance(content[0], dict | list):
            for item in content:
                walk(item, depth)
        elif isinstance(content, dict) and depth:
            for key, value in content.items():
                if isinstance(value, dict | list):
                    walk(value, depth - 1)
                elif value and _PERSON.fullmatch(name_key(key)):
                    found[key].add(str(value))

    if source.options.source_name is None:
        walk(vars(source).get("json") or _rows_naming_people(source), 2)
    for key, people in found.items():
        warn_of_people(source, key, people)


def _rows_naming_people(source: Source) -> list[dict[str, str]]:
    """The cells under a person's id, where the reader took the file for text."""
    for header in head_rows(source, 30) if "text" in vars(source) else ():
        names = {n: c for n, c in enumerate(header.cells) if _PERSON.fullmatch(name_key(c))}
        # 'Patient ID: 7' above a table is no header, nor is a row with numbers.
        if names and len(header.cells) > 2 and not any(c[:1].isdigit() for c in header.cells):
            with suppress(InputError):
                return [
                    {name: row.cells[n] for n, name in names.items() if row.cells[n] != name}
                    for row in read_rows(source)
                    if row.line > header.line
                    and max(*names, len(header.cells) / 2) < len(row.cells) <= len(header.cells)
                ]
    return []


def warn_of_people(source: Source, key: str, people: set[str]) -> None:
    if len(people) > 1:
        source.warn(
            f"{quoted(key)} names {len(people)} people, whose nights were read as one "
            "wearer's. Give each a file of their own."
        )


def optional_number(value: object, unit: float = 1.0) -> float | None:
    """A number, also one in quotes, times `unit`; None for anything else."""
    parsed = parse_number(str(value))
    return parsed * unit if parsed is not None and abs(parsed) < 1e15 else None


def number(value: object) -> float:
    if (parsed := optional_number(value)) is None:
        raise ValueError(f"{quoted(value)} is no number")
    return parsed


def is_false(value: object) -> bool:
    return str(value).casefold() in ("false", "0")
