"""From a folder's file names to sources and their patterns: what `init` proposes."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

# A UUID or a date is one word. Other words end at a separator, which is a token too.
_TOKEN = re.compile(
    r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|\d{4}-\d\d-\d\d|\d\d[.-]\d\d[.-]\d{4}"
    r"|[^/_ .-]+|.",
    re.IGNORECASE | re.DOTALL,
)
_DATE = re.compile(r"\d{4}-?\d\d-?\d\d|\d\d[.-]\d\d[.-]\d{4}")
_REFERENCE = re.compile(
    r"psg|^ref(erence)?$|polysomno|^scor(er|ing)|^raters?\d*$|^truth$|^gold$", re.I
)
_SCORER = re.compile(r"scor(er|ing)|rater|expert", re.IGNORECASE)


@dataclass(frozen=True)
class Found:
    """A file that holds sleep data."""

    name: str  # its path from the folder, with forward slashes
    format: str
    from_psg: bool  # a PSG system's own format
    staged: bool  # and not only markers or events
    dated: bool

    @cached_property
    def tokens(self) -> list[str]:
        return _TOKEN.findall(self.name)

    @property
    def named_reference(self) -> bool:
        return any(_REFERENCE.search(token) for token in self.tokens)


@dataclass
class Family:
    """Files of one format whose names differ only in their ids."""

    files: list[Found]
    roles: dict[int, str] = field(default_factory=dict)  # placeholders by token position

    def values(self, position: int) -> list[str]:
        return [file.tokens[position] for file in self.files]

    def varying(self) -> list[int]:
        return [p for p in range(len(self.files[0].tokens)) if len(set(self.values(p))) > 1]

    def before(self, position: int) -> str:
        """The word in front of a token, which often names it: 'sub' in 'sub-01'."""
        tokens = self.files[0].tokens
        return tokens[position - 2].lower() if position > 1 and tokens[position - 1] != "/" else ""

    def pattern(self) -> str:
        tokens = [re.sub(r"[*{}\\]+", "*", token) for token in self.files[0].tokens]
        for position in {*self.varying(), *self.roles}:
            tokens[position] = f"{{{self.roles[position]}}}" if position in self.roles else "*"
        return re.sub(r"\*(?:[_ .-]\*)+", "*", "".join(tokens))

    def words(self) -> list[str]:
        """The words that all its names share, without the suffix."""
        stem = self.files[0].name.rfind(".")
        taken, length, words = {*self.varying(), *self.roles}, 0, []
        for position, token in enumerate(self.files[0].tokens):
            length += len(token)
            if position not in taken and token.isalnum() and (stem < 0 or length <= stem):
                words.append(token)
        return words


def families(files: list[Found], ids: set[str]) -> list[Family]:
    """Files grouped by their names, with digits and known `ids` masked."""
    groups: dict[tuple[str, ...], list[Found]] = defaultdict(list)
    for file in files:
        masked = ("#" if t in ids or any(map(str.isdigit, t)) else t for t in file.tokens)
        groups[file.format, *masked].append(file)
    return [Family(group) for group in groups.values()]


def word_ids(reference: list[Found]) -> set[str]:
    """Ids without digits, such as people's initials: the words that few reference names share."""
    groups: dict[tuple[str, int], list[Found]] = defaultdict(list)
    for file in reference:
        if file.staged:
            groups[file.format, len(file.tokens)].append(file)
    ids: set[str] = set()
    for family in map(Family, groups.values()):
        for position in family.varying():
            ids |= {word for word in family.values(position) if word.isalnum()}
    return ids


def assign_reference_roles(main: Family) -> None:
    """Scorer, subject and night among the parts of the reference's names that vary."""
    columns: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for position in main.varying():
        columns[tuple(main.values(position))].append(position)

    def assign(values: tuple[str, ...], role: str) -> None:
        main.roles |= dict.fromkeys(columns.pop(values), role)

    scorers: tuple[str, ...] = ("",) * len(main.files)
    for values, positions in list(columns.items()):
        if any(_SCORER.search(main.before(p) + values[0]) for p in positions):
            scorers = values
            assign(values, "scorer")
            break

    def tell_apart(*parts: tuple[str, ...]) -> bool:
        return len(set(zip(scorers, *parts, strict=True))) == len(main.files)

    undated = [values for values in columns if not _DATE.fullmatch(values[0])]
    for subject in undated:
        night = next((v for v in columns if v != subject and tell_apart(subject, v)), None)
        if night and not tell_apart(subject):
            assign(subject, "subject")
            assign(night, "night")
            return
    if columns:
        assign(
            next((v for v in (*undated, *columns) if tell_apart(v)), next(iter(columns))), "night"
        )


def assign_roles(family: Family, main: Family) -> None:
    """Give a family the reference's placeholders where its names hold the same ids."""
    known = {role: position for position, role in main.roles.items()}
    dated = all(file.dated for file in family.files)
    for position in range(len(family.files[0].tokens)):
        values = set(family.values(position))
        if dated and _DATE.fullmatch(next(iter(values))):
            continue  # one side may name the evening and the other the morning: times decide
        fitting = [
            role
            for role, theirs in known.items()
            if 2 * len(values & set(main.values(theirs)))
            >= min(len(values), len(set(main.values(theirs))))
        ]
        alike = [role for role in fitting if main.before(known[role]) == family.before(position)]
        free = [role for role in alike or fitting if role not in family.roles.values()]
        if fitting:
            role = (free or alike or fitting)[0]
            earlier = [p for p, taken in family.roles.items() if taken == role]
            if all(family.values(p) == family.values(position) for p in earlier):
                family.roles[position] = role
