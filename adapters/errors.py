"""The one exception for input that cannot be used."""

import json
import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input: where it is, what is wrong and how to mend it. Commands exit 2 on it."""

    def __init__(self, cause: str, mend: str = "", file: str = "", place: str = "") -> None:
        super().__init__(cause, mend, file, place)
        self.cause, self.mend, self.file, self.place = cause, mend, file, place

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        return (f"{where}: " if where else "") + f"{self.cause}\n{self.mend}".rstrip()

    def one_line(self) -> str:
        return str(self).replace("\n", " ")


class TotalsOnlyError(InputError):
    """The file holds each night's totals, and no stages over time."""


def setting(key: str, value: str | Mapping[str, str]) -> str:
    """An option as it can be pasted into a study file or after --set: never cut short."""

    def text(value: str) -> str:
        chars = json.dumps(value, ensure_ascii=False)
        return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in chars)

    if isinstance(value, str):
        return f"{key} = {text(value)}"
    pairs = (
        f"{name if re.fullmatch('[A-Za-z0-9_-]+', name) else text(name)} = {text(meaning)}"
        for name, meaning in value.items()
    )
    return f"{key} = {{ {', '.join(pairs)} }}"


def quoted(text: object, most: int = 60) -> str:
    """A user's value inside a message: quoted, cut short, control characters spelt out."""
    shown = str(text)
    return repr(shown if len(shown) <= most else shown[:most] + "...")


def listed(names: Iterable[object], most: int = 12) -> str:
    shown = [str(name)[:60] for name in names]
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """'Did you mean ...?' where a known name is close, else the list of known names."""
    names = {name.casefold(): name for name in known}
    close = get_close_matches(wrong.casefold(), names, n=1)
    if close:
        return f"Did you mean {quoted(names[close[0]])}?"
    return f"Choose from: {listed(names.values(), most=40)}."
