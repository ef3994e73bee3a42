"""Which parts of file names are the subject, the night and the scorer."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import product

from .file_names import Cut, Family, Found, Part, grouped

SAME_NIGHT_S = 6 * 3600
_LONGEST_SUFFIX = 3  # that differs from file to file
_ID_KINDS = ("subject", "night", "run", "cohort")
_SOURCE_KINDS = ("scorer", "fold", "model")

Alike = Callable[[Found, Found], bool]  # whether two files hold the same hypnogram


def _shared_letters(words: Sequence[str]) -> int:
    """How many letters stand before the first digit, if all words have the same."""
    leads = {re.split(r"\d", word, maxsplit=1)[0] for word in words}
    return len(leads.pop()) if len(leads) == 1 else 0


def _cuts(words: Sequence[str]) -> dict[Cut, frozenset[str]]:
    """The ids that words may stand for: P01 for 01, SC4011EC for SC4011E. Numbers stay whole."""
    found = {Cut(): frozenset(words)}
    if not all(any(map(str.isdigit, word)) for word in words):
        return found
    lead = _shared_letters(words)
    shared = _shared_letters([word[::-1] for word in words])
    for cut in map(Cut._make, product({0, lead}, sorted({*range(_LONGEST_SUFFIX + 1), shared}))):
        ids = frozenset(map(cut.of, words))
        whole = not (cut.trail and any(w[-cut.trail - 1 :][:2].isdigit() for w in words))
        if whole and len(ids) == len(words) and all(re.search(r"\d", each) for each in ids):
            found.setdefault(cut, ids)
    return found


def _overlap(ours: frozenset[str], theirs: frozenset[str] | set[str]) -> int:
    shared = len(ours & theirs)
    return shared if 2 * shared >= min(len(ours), len(theirs)) else 0


class Others:
    """The ids that the other sources' names and contents offer."""

    def __init__(self, families: Sequence[Family]) -> None:
        self.present = bool(families)
        self._offers: list[list[tuple[str, frozenset[str]]]] = []
        for family in families:
            positions = family.varying if len(family.files) > 1 else family.words
            offer = [
                (family.kind(p), i) for p in positions for i in _cuts(family.distinct[p]).values()
            ]
            for own in zip(*(ids for file in family.files for ids in file.own_ids), strict=True):
                offer.append(("", frozenset(filter(None, own))))
            self._offers.append([each for each in offer if each[0] not in _SOURCE_KINDS])

    def best_cut(self, words: Sequence[str]) -> tuple[Cut, int]:
        """The least cut by which these words find most partners, and how many."""
        counts = {
            cut: sum(max((_overlap(ids, o) for _, o in own), default=0) for own in self._offers)
            for cut, ids in _cuts(words).items()
        }
        cut = max(counts, key=counts.__getitem__)
        return cut, counts[cut]


def _tell_apart(family: Family, positions: Iterable[int]) -> int:
    return len(set(zip(*(family.columns[position] for position in positions), strict=True))) or 1


def _key(family: Family, others: Others) -> list[int]:
    """The fewest positions that tell the files apart, and of those the best to pair by."""

    def worth(at: int) -> tuple[bool, bool, bool, int, int]:
        words = family.distinct[at]
        shared = others.best_cut(words)[1] > 0
        return shared, not family.is_date(at), family.kind(at) in _ID_KINDS[:2], len(words), -at

    key = sorted(family.varying, key=worth)
    every = _tell_apart(family, key)
    for position in list(key):
        if _tell_apart(family, (other for other in key if other != position)) == every:
            key.remove(position)
    return sorted(key)


def crossed(family: Family, position: int, key: Iterable[int]) -> list[tuple[Found, Found]]:
    """A few pairs of files that differ at this position alone."""
    rest = [other for other in key if other != position]
    groups = grouped(family.files, lambda file: tuple(file.tokens[at] for at in rest))
    return [(group.files[0], group.files[1]) for group in groups if len(group.files) > 1][:3]


def same_night(one: Found, other: Found) -> bool | None:
    """None where their times cannot tell."""
    if one.start is None or other.start is None:
        return None
    apart = one.start.replace(tzinfo=None) - other.start.replace(tzinfo=None)
    return abs(apart.total_seconds()) < SAME_NIGHT_S


def scoring_position(family: Family, others: Others, alike: Alike) -> int | None:
    """The part of the names that tells several scorings of one night apart, if one does."""
    key, candidates = _key(family, others), []
    for position in key:
        kind, words = family.kind(position), family.distinct[position]
        numbered = any(map(str.isdigit, "".join(words)))
        if len(key) == 1:  # one night's scorings, or one scoring's nights
            if (kind == "scorer" and words[0][0].isalpha()) or not (others.present or numbered):
                return position
            continue
        pairs = crossed(family, position, key)
        timed = {same_night(*pair) for pair in pairs}
        if kind in _SOURCE_KINDS:
            is_scoring = True
        elif kind in _ID_KINDS or family.is_date(position) or False in timed:
            is_scoring = False
        else:
            is_scoring = not others.best_cut(words)[1] or all(alike(*pair) for pair in pairs)
        if is_scoring:
            candidates.append((kind not in ("scorer", "scoring"), numbered, len(words), position))
    return min(candidates)[-1] if candidates else None


def assign_ids(family: Family, others: Others, scorer: int | None = None) -> int | None:
    """Give a family its placeholders. Returns the position of a cohort that is none."""
    key = [position for position in _key(family, others) if position != scorer]
    if not key:
        fitting = [
            p for p in family.words if p != scorer and re.search(r"\d", family.columns[p][0])
        ]
        key = [p for p in fitting if others.best_cut(family.distinct[p])[1]][-1:]
    roles = _key_roles(family, key)
    coarser = [
        position
        for position in family.varying
        if position != scorer
        and family.kind(position) not in (*_SOURCE_KINDS, "night", "run")
        and not family.is_date(position)
        and len(family.distinct[position]) < _tell_apart(family, key)
        and _tell_apart(family, [*key, position]) == _tell_apart(family, key)
        and all(family.columns[position] != family.columns[at] for at in key)
    ]
    if len(key) == 1:
        people = [position for position in coarser if _is_person(family, position, key[0])]
        roles |= dict.fromkeys(people[-1:], "subject")
    roles |= {} if scorer is None else {scorer: "scorer"}
    family.roles = {}
    for position, role in roles.items():
        cut = Cut() if role == "scorer" else others.best_cut(family.distinct[position])[0]
        _place(family, position, Part(role, cut))
    _defer_to_contents(family)
    return next((position for position in coarser if position not in family.roles), None)


def _key_roles(family: Family, key: list[int]) -> dict[int, str]:
    roles = {}
    if len(key) > 1:
        roles = dict.fromkeys([at for at in key if family.kind(at) == "cohort"][:1], "cohort")
    rest = [position for position in key if position not in roles]
    if len(rest) > 1:

        def personal(at: int) -> tuple[bool, bool, int]:
            nightly = family.kind(at) in ("night", "run") or family.is_date(at)
            return family.kind(at) == "subject", not nightly, len(family.distinct[at])

        roles[max(rest, key=personal)] = "subject"
    rest = sorted((at for at in key if at not in roles), key=lambda at: family.kind(at) == "run")
    return roles | dict(zip(rest, ("night", "run"), strict=False))


def _is_person(family: Family, position: int, night: int) -> bool:
    """A folder of a few nights may be a person's. A few folders of many nights are cohorts."""
    kind, count = family.kind(position), len(family.distinct[position])
    if kind in ("subject", "cohort") or family.kind(night) == "subject":
        return kind == "subject"
    return family.is_date(night) or count**2 >= len(family.distinct[night])


def _place(family: Family, position: int, part: Part) -> None:
    """Also wherever the names repeat that id."""
    for at in family.words:
        same = family.columns[at] == family.columns[position] and at not in family.roles
        if same and (len(family.distinct[at]) > 1 or family.kind(at) == family.kind(position)):
            family.roles[at] = part


def _defer_to_contents(family: Family) -> None:
    """A name cannot give one night to a file of several, nor one subject to a file of several."""
    if any(len({subject for _, subject in file.own_ids}) > 1 for file in family.files):
        family.roles = {at: part for at, part in family.roles.items() if part.role == "scorer"}
    several = any(len({night for night, _ in file.own_ids}) > 1 for file in family.files)
    if several and all(part.role != "subject" for part in family.roles.values()):
        family.rename({"night": "subject"})


@dataclass
class Known:
    """The reference's ids."""

    values: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    kinds: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))

    @classmethod
    def of(cls, families: Iterable[Family]) -> "Known":
        known = cls()
        for family in families:
            known._add(family)
        return known

    def _add(self, family: Family) -> None:
        for position, (role, cut) in sorted(family.roles.items()):
            if role != "scorer":
                self.values[role] |= set(map(cut.of, family.distinct[position]))
                self.kinds[role].add(family.kind(position))
        named = {part.role for part in family.roles.values()}
        for ids in (ids for file in family.files for ids in file.own_ids):
            for role, value in zip(("night", "subject"), ids, strict=True):
                if value and role not in named:
                    self.values[role].add(value)

    def give(self, family: Family) -> None:
        """Give a family the reference's placeholders where its names hold the same ids."""
        fits = []
        for position in family.words:
            if family.dated and family.is_date(position):
                continue  # one side may name the evening and the other the morning: times decide
            kind, words = family.kind(position), family.distinct[position]
            for (cut, ids), role in product(_cuts(words).items(), list(self.values)):
                agreed = bool(kind) and kind in self.kinds[role]
                against = kind in _SOURCE_KINDS or (kind in _ID_KINDS and all(self.kinds[role]))
                # One number that all names share is rather a version than a night.
                chance = len(words) == 1 < len(family.files) and min(ids).isdigit()
                shared = _overlap(ids, self.values[role])
                unsure = against and (kind in _SOURCE_KINDS or len(self.values) > 1)
                if shared and (agreed or not (unsure or chance)):
                    fits.append(((agreed, shared, cut == Cut()), position, Part(role, cut)))
        family.roles = {}
        for _, position, part in sorted(fits, key=lambda fit: fit[0], reverse=True):
            taken = {each.role for each in family.roles.values()}
            if position not in family.roles and part.role not in taken:
                _place(family, position, part)
