"""Families of files whose names differ only in their ids, and the patterns that name them."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

from ..study.file_patterns import MAX_WILDCARDS, ids_of, name_regex, natural_key
from .words import id_kind

# A UUID, a date or an id like 01-03-0001 is one word. Others end at a separator, a token too.
_TOKEN = re.compile(
    r"(?:[0-9a-f]{8}(?:-[0-9a-f]{4}){1,3}(?:-[0-9a-f]{12})?|\d+(?:-\d+){2,}|\d\d\.\d\d\.\d{4})"
    r"(?![^/_ .-])|\d{4}-\d\d-\d\d|[^/_ .-]+|.",
    re.IGNORECASE | re.DOTALL,
)
DATE = re.compile(r"(19|20)\d\d-?[01]\d-?[0-3]\d|\d\d[.-]\d\d[.-](19|20)\d\d")
SEPARATORS = frozenset("/_ .-")
_MOST_PATTERNS = 8  # that are written to spare a list of ids

Ids = tuple[str | None, str | None]  # night and subject


@dataclass(frozen=True, eq=False)
class Found:
    """A file that holds sleep data, or one of its hypnograms where it has several."""

    name: str  # its path from the folder, composed and with forward slashes
    format: str
    from_psg: bool = False  # a PSG system's own format
    staged: bool = True  # and not only markers or events
    column: str | None = None
    start: dt.datetime | None = None
    own_ids: tuple[Ids, ...] = ()  # of each recording, as the file gives them
    lights: tuple[float | None, float | None] = (None, None)
    events: bool = False

    @cached_property
    def tokens(self) -> list[str]:
        return _TOKEN.findall(self.name)

    @property
    def skeleton(self) -> tuple[str, ...]:
        return tuple(token if token in SEPARATORS else "" for token in self.tokens)


@lru_cache(maxsize=65_536)
def _masked(token: str) -> str:
    if not any(map(str.isdigit, token)):
        return token
    hexadecimal = re.fullmatch(r"[0-9a-f-]+", token, re.IGNORECASE)
    return "#" + ("" if hexadecimal else "#".join(re.findall(r"[^\W\d]{3,}", token)))


def shape(name: str, ids: Collection[str] = ()) -> tuple[str, ...]:
    """A name with its numbers and the known `ids` masked."""
    return tuple("#" if token in ids else _masked(token) for token in _TOKEN.findall(name))


def literal(text: str) -> str:
    """As a pattern can hold it."""
    return re.sub(r"[*{}|\\]", "?", text)


class Cut(NamedTuple):
    """How many characters at the two ends of a word are no part of the id."""

    lead: int = 0
    trail: int = 0

    def of(self, word: str) -> str:
        return word[self.lead : len(word) - self.trail]


class Part(NamedTuple):
    role: str
    cut: Cut = Cut()


@dataclass(eq=False)
class Family:
    """Files whose names have their separators in the same places."""

    files: list[Found]
    roles: dict[int, Part] = field(default_factory=dict)  # by the position of a token

    @cached_property
    def columns(self) -> list[tuple[str, ...]]:
        """For each position, every file's token."""
        return list(zip(*(file.tokens for file in self.files), strict=True))

    @cached_property
    def distinct(self) -> list[list[str]]:
        return [list(dict.fromkeys(column)) for column in self.columns]

    @cached_property
    def words(self) -> list[int]:
        """The positions that hold neither a separator nor the suffix."""
        tokens = self.files[0].tokens
        stop = len(tokens) - (tokens[-2:-1] == ["."])
        return [position for position in range(stop) if tokens[position] not in SEPARATORS]

    @property
    def varying(self) -> list[int]:
        return [position for position in self.words if len(self.distinct[position]) > 1]

    @property
    def dated(self) -> bool:
        return any(file.start for file in self.files)

    def is_date(self, position: int) -> bool:
        return all(map(DATE.fullmatch, self.distinct[position]))

    def in_folder(self, position: int) -> bool:
        return "/" in self.files[0].tokens[position:]

    def kind(self, position: int) -> str:
        """What the words around a token say that it counts."""
        tokens = ["", "/", *self.files[0].tokens]
        fixed = position < 2 or len(self.distinct[position - 2]) == 1
        word, alone = tokens[position] * fixed, tokens[position + 1] == "/"
        folder = word * (alone and tokens[position + 3 : position + 4] == ["/"])
        return id_kind(self.distinct[position], "" if alone else word, folder)

    def parts(self, file: Found) -> dict[str, str]:
        return {part.role: part.cut.of(file.tokens[at]) for at, part in self.roles.items()}

    def ids(self, file: Found) -> Ids:
        return ids_of(self.parts(file))[:2]

    def only(self, files: Iterable[Found]) -> "Family":
        return Family(list(files), dict(self.roles))

    def split(self, positions: Sequence[int]) -> list["Family"]:
        """One family for each combination of the tokens at these positions."""
        parts = grouped(self.files, lambda file: tuple(file.tokens[at] for at in positions))
        return [self.only(part.files) for part in parts]

    def rename(self, names: dict[str, str]) -> None:
        self.roles = {
            at: p._replace(role=names.get(p.role, p.role)) for at, p in self.roles.items()
        }

    def pattern(self, allowed: Callable[[str], str] | None = None) -> str:
        """With `allowed`, each placeholder lists what that makes of its values."""
        pieces = [literal(own[0]) if len(own) == 1 else "*" for own in self.distinct]
        listed = set()
        for position, (role, cut) in sorted(self.roles.items()):
            words, values = self.distinct[position], ""
            if allowed and role not in listed:
                own = {allowed(cut.of(word)) for word in words}
                values = "=" + "|".join(sorted(own, key=natural_key))
                listed.add(role)
            lead, trail = (
                literal(min(ends)) if len(ends) == 1 else "?" * len(min(ends))
                for ends in (
                    {w[: cut.lead] for w in words},
                    {w[len(w) - cut.trail :] for w in words},
                )
            )
            pieces[position] = f"{lead}{{{role}{values}}}{trail}"
        return re.sub(r"\*(?:[_ .-]\*)+", "*", "".join(pieces))

    def patterns(self, names: Iterable[str]) -> list[str]:
        """The plainest patterns that give its files their ids, and match no other of `names`."""
        own = {file.name for file in self.files}
        others = [name for name in names if name not in own]
        suffixed = self.split([len(self.columns) - 1] * (len(self.columns) - 1 not in self.words))
        return [pattern for family in suffixed for pattern in family._exact(others)]

    def _exact(self, others: list[str]) -> list[str]:
        loose = [position for position in self.varying if position not in self.roles]
        if self._fits(self.pattern(), others):
            return [self.pattern()]
        if loose and len(parts := self.split(loose)) <= _MOST_PATTERNS:
            return [pattern for part in parts for pattern in part._exact(others)]
        for allowed in (lambda value: "?" * len(value), literal):
            pattern = self.pattern(allowed)
            if self._fits(pattern, others) or (allowed is literal and not self.varying):
                return [pattern]
        return [pattern for part in self.split(self.varying[:1]) for pattern in part._exact(others)]

    def _fits(self, pattern: str, others: list[str]) -> bool:
        if pattern.count("{") + pattern.count("*") > MAX_WILDCARDS:
            return False
        matches = name_regex(pattern).fullmatch
        right = ((m := matches(f.name)) and m.groupdict() == self.parts(f) for f in self.files)
        return all(right) and not any(map(matches, others))


def grouped(files: Iterable[Found], key: Callable[[Found], Hashable]) -> list[Family]:
    groups: dict[Hashable, list[Found]] = defaultdict(list)
    for file in files:
        groups[key(file)].append(file)
    return [Family(group) for group in groups.values()]


def families(files: Iterable[Found], ids: Collection[str]) -> list[Family]:
    """Files by their format, column and the words of their names other than `ids`."""
    return grouped(files, lambda file: (file.format, file.column, shape(file.name, ids)))


@dataclass
class Section:
    """A source: the reference, or a device."""

    name: str
    families: list[Family]
    options: dict[str, object] = field(default_factory=dict)
    patterns: list[str] = field(default_factory=list)

    @property
    def files(self) -> list[Found]:
        return [file for family in self.families for file in family.files]
