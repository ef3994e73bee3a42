"""The nights table of a proposed study: the user's own, or one made from what the folder says."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from ...adapters.errors import listed
from ...adapters.recording import clock_text, later
from ...adapters.values.column_names import names_for
from ...adapters.values.numbers import is_missing
from ..study.nights_table import LIGHTS
from .file_names import Found, Ids
from .sources import Sources
from .table_kinds import Columns

_ROLES = ("night", "subject")
_PARTICIPANT = "participant_id"
_MEANT = re.compile("night|light|diary", re.IGNORECASE)
_SLEEP_EDF = re.compile(r"((?:SC4|ST7)\d\d)[12][A-Z]?[A-Z0-9]?")  # the person, then the night
_JOINED = re.compile(r"([a-z]*\d+)(?:n|night|v|visit|s|ses|d|day)\d\d?|([a-z]+\d+)[a-d]", re.I)


@dataclass
class NightsChoice:
    name: str | None = None  # of the user's table, if it serves as it is
    columns: Columns = field(default_factory=dict)
    checks: list[str] = field(default_factory=list)

    @property
    def derived(self) -> bool:
        return bool(self.columns) and self.name is None


def write_table(columns: Columns, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows([list(columns), *zip(*columns.values(), strict=True)])


def id_columns(columns: Columns) -> list[str]:
    return [name for role in _ROLES for name in names_for(role, columns)[:1]]


def choose_nights(tables: dict[str, Columns], sources: Sources) -> NightsChoice:
    """May rename the sources' placeholders, where a BIDS subject turns out to be no person."""
    nights = sources.recordings
    ids = {each for pair in nights for each in pair if each} | {f"{s}_{n}" for n, s in nights if s}
    bids = next((n for n in tables if _is_participants(n, tables[n]) and ids), None)
    own = {name: columns for name, columns in tables.items() if name != bids}
    best = max(own, key=lambda name: _fit(name, own[name], ids), default=None)
    fits = best is not None and _fit(best, own[best], ids)[0]
    if best is not None and (fits or not ids or _MEANT.search(Path(best).name)):
        choice = _own_table(best, own[best], nights)
        if sources.lights:
            choice.checks.append("Files of markers are not read. Add their lights to this table.")
    else:
        people = _from_participants(bids, tables[bids], sources) if bids else None
        best = bids if people else None
        choice = _with_what_names_say(people or NightsChoice(), sources)
    if unused := [name for name in tables if name != best]:
        choice.checks.append(f"Not used, though it lists nights or people: {listed(unused)}.")
    return choice


def _is_participants(name: str, columns: Columns) -> bool:
    return Path(name).name == "participants.tsv" and _PARTICIPANT in columns


def _loose(text: str) -> str:
    """An id without the letters and zeros in front of it: sub-01 and P1 are both 1."""
    return re.sub(r"^\D*0*(?=\d)|^sub-", "", text).casefold()


def _spellings(cells: Iterable[str], ids: set[str]) -> dict[str, str]:
    """The files' id for each cell that can only mean that one."""
    cells = set(cells)
    known = {_loose(each): each for each in ids}
    if len(known) < len(ids) or len(set(map(_loose, cells))) < len(cells) or cells & ids:
        return {cell: cell for cell in cells & ids}
    return {cell: known[_loose(cell)] for cell in cells if _loose(cell) in known}


def _fit(name: str, columns: Columns, ids: set[str]) -> tuple[bool, bool, bool, int]:
    cells = {cell for column in id_columns(columns) for cell in columns[column]}
    loosely = set(map(_loose, cells)) & set(map(_loose, ids))
    return bool(loosely), bool(cells & ids), bool(_MEANT.search(Path(name).name)), len(loosely)


def _own_table(name: str, columns: Columns, nights: list[Ids]) -> NightsChoice:
    changed = {}
    own_nights, subjects = (
        {each for each in ids if each} for ids in zip(*nights or [(None, None)], strict=True)
    )
    for role, ids in zip(_ROLES, (own_nights, subjects), strict=True):
        for column in names_for(role, columns)[:1]:
            alone = len(id_columns(columns)) == 1
            spelt = _spellings(columns[column], ids or (own_nights if alone else set()))
            joined = {f"{subject}_{night}" for night, subject in nights} & set(columns[column])
            if not joined and any(cell != each for cell, each in spelt.items()):
                changed[column] = [spelt.get(cell, cell) for cell in columns[column]]
    if not changed:
        return NightsChoice(name, columns)
    said = f"This is a copy of {name} with the ids as the files spell them. Edit the copy."
    return NightsChoice(None, columns | changed, [said])


def _from_participants(name: str, columns: Columns, sources: Sources) -> NightsChoice | None:
    """BIDS has a row for each `sub-`. Another column of ids says which of them are one person."""
    labels = [cell.removeprefix("sub-") for cell in columns[_PARTICIPANT]]
    rows = {label: row for row, label in enumerate(labels)}
    others = [other for other in names_for("subject", columns) if other != _PARTICIPANT]
    person = next((other for other in others if _has_repeats(columns[other])), None)
    subs = [subject or night or "" for night, subject in sources.nights]
    if rows.keys().isdisjoint(subs):
        return None
    own = sources.reference.families if sources.reference else []
    roles = {part.role for family in own for part in family.roles.values()}
    if person and "run" in roles:  # no placeholder is left for the `sub-`; a doubt will say so
        person, others = None, []
    elif person and "subject" in roles:
        sources.rename({"subject": "night", "night": "run"})

    def cells(column: str) -> list[str]:
        return [columns[column][rows[sub]] if sub in rows else "" for sub in subs]

    people = cells(person) if person else subs
    people = [
        f"sub-{s}" if person and is_missing(p) else p for p, s in zip(people, subs, strict=True)
    ]
    table = {"night": [night or "" for night, _ in sources.nights], "subject": people}
    unwanted = {_PARTICIPANT, person, *others, *names_for("night", columns)}
    table |= {column: cells(column) for column in columns if column not in unwanted}
    said = f"Made from {name}" + (f", whose column {person} is the person." if person else ".")
    if absent := sorted(rows.keys() - set(subs)):
        said += f" Without a reference, and so left out: {listed(f'sub-{s}' for s in absent)}."
    return NightsChoice(None, table, [said])


def _has_repeats(cells: list[str]) -> bool:
    given = [cell for cell in cells if not is_missing(cell)]
    return len(set(given)) < len(given)


def _with_what_names_say(choice: NightsChoice, sources: Sources) -> NightsChoice:
    nights, more = sources.nights, {}
    if not all(night for night, _ in nights):
        return choice
    known = [_SLEEP_EDF.fullmatch(night or "") for night, _ in nights]
    if not choice.columns and any(known) and not any(subject for _, subject in nights):
        more["subject"] = [m[1] if m else n or "" for m, (n, _) in zip(known, nights, strict=True)]
        choice.checks.append("The ids are Sleep-EDF's, whose first five characters are the person.")
    elif not choice.columns and (people := _joined_people(nights)):
        more["subject"] = people
        choice.checks.append(f"Ids such as {nights[0][0]} are taken as a person and a night.")
    if sources.cohorts:
        more["cohort"] = [sources.cohorts.get(ids, "") for ids in nights]
        choice.checks.append(
            f"{listed(dict.fromkeys(sources.cohorts.values()))} are taken as cohorts. If they are "
            "people, rename the table's column `cohort` to `subject`."
        )
    if sources.lights:
        for side, name in enumerate(LIGHTS):
            more[name] = [_moment(sources.lights.get(ids), side) for ids in nights]
        choice.checks.append("Its lights are those of the files of markers.")
    if more and not choice.columns:
        choice.columns = {"night": [night or "" for night, _ in nights]}
        if any(subject for _, subject in nights):
            choice.columns["subject"] = [subject or "" for _, subject in nights]
    choice.columns |= {name: cells for name, cells in more.items() if name not in choice.columns}
    return choice


def _joined_people(nights: list[Ids]) -> list[str]:
    """P01 for P01N1 and P01N2, or P01a and P01b, if all ids are of that kind."""
    found = [None if subject else _JOINED.fullmatch(night or "") for night, subject in nights]
    people = [match[1] or match[2] for match in found if match]
    return people if len(people) == len(nights) and 1 < len(set(people)) < len(people) else []


def _moment(markers: Found | None, side: int) -> str:
    if markers is None or (seconds := markers.lights[side]) is None:
        return ""
    return clock_text(later(markers.start, seconds)) or f"{seconds:.3f}"
