"""Which of a folder's scorings are the reference, and which are devices. Each gets one role."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from ..study.file_patterns import name_regex
from .file_names import Family, Found, Ids, Section, families, grouped, shape
from .id_roles import Alike, Known, Others, assign_ids, crossed, same_night, scoring_position
from .survey import GENERAL_FORMATS
from .words import Rank, is_cohort, is_filler, rank, words_of

# These may hold anyone's scoring. A tracker's format holds a device's, whatever its name.
_RESEARCH_FORMATS = (*GENERAL_FORMATS, "dreem", "wonambi", "described")


@dataclass
class Sources:
    reference: Section | None
    devices: list[Section] = field(default_factory=list)
    guess: str = ""  # why the choice of reference needs checking
    cohorts: dict[Ids, str] = field(default_factory=dict)
    lights: dict[Ids, Found] = field(default_factory=dict)  # markers that it cannot read itself
    left_out: dict[str, str] = field(default_factory=dict)

    def leave_out(self, files: Iterable[Found], why: str) -> None:
        self.left_out |= {f"{f.name} ({f.column})" if f.column else f.name: why for f in files}

    @property
    def recordings(self) -> list[Ids]:
        """As `nights`, with the ids that the files give inside."""
        own = self.reference.families if self.reference else []
        return [ids for family in own for file in family.files for ids in _night_ids(family, file)]

    def rename(self, roles: dict[str, str]) -> None:
        before = self.nights
        for section in filter(None, (self.reference, *self.devices)):
            for family in section.families:
                family.rename(roles)
        after = dict(zip(before, self.nights, strict=True))
        self.lights = {after[ids]: file for ids, file in self.lights.items()}
        self.cohorts = {after[ids]: cohort for ids, cohort in self.cohorts.items()}

    @property
    def nights(self) -> list[Ids]:
        own = self.reference.families if self.reference else []
        return list(dict.fromkeys(family.ids(file) for family in own for file in family.files))


def ranks(files: list[Found]) -> dict[Found, Rank]:
    """Words that all scorings share, such as those of the study's name, say nothing."""
    levels = {f: [words_of(part) for part in reversed(f.name.split("/"))] for f in files}
    staged = [frozenset().union(*own) for file, own in levels.items() if file.staged]
    shared = frozenset.intersection(*staged) if len(staged) > 1 else frozenset()
    ranked = {
        file: rank(
            words_of(file.column or ""),
            tuple(words - shared for words in own),
            from_psg=file.from_psg,
        )
        if file.from_psg or file.format in _RESEARCH_FORMATS
        else Rank.DEVICE
        for file, own in levels.items()
    }
    plain = [file for file in files if file.staged and ranked[file] >= Rank.PLAIN]
    kinds = {(shape(file.name), file.column, ranked[file]) for file in plain}
    if len(kinds) == 1 and ranked[plain[0]] == Rank.PLAIN:
        # Of n1_psg and n1_psg_auto, the first is named well enough.
        named = rank(frozenset(), tuple(levels[plain[0]]), from_psg=False)
        ranked |= dict.fromkeys(plain, max(Rank.PLAIN, min(named, Rank.SCORING)))
    return ranked


def home_sources(files: list[Found]) -> Sources:
    own = grouped(files, lambda file: (file.format, file.skeleton))
    for family in own:
        assign_ids(family, Others([]))
        if family.dated and all(part.role != "subject" for part in family.roles.values()):
            # A dated export is a person's, unless the files differ by their dates.
            family.roles = {p: part for p, part in family.roles.items() if not family.is_date(p)}
            family.rename({"night": "subject"})
    return Sources(None, _devices(own, []))


def paired_sources(files: list[Found], alike: Alike) -> Sources:
    ranked = ranks(files)
    staged = [file for file in files if file.staged]
    best = max(ranked[file] for file in staged)
    likely = [file for file in staged if ranked[file] >= min(best, Rank.HUMAN)]
    rest = [file for file in staged if ranked[file] < min(best, Rank.HUMAN)]
    # Formats of trackers are told apart by their content, and the others only by their names.
    candidates = grouped(likely, lambda f: (ranked[f], f.column, _maker(f), f.skeleton))
    ids = {word for each in candidates for at in each.varying for word in each.distinct[at]}
    reference = Section("reference", [])
    sources = Sources(reference)
    if best <= Rank.PLAIN or (best == Rank.SCORING and any(ranked[f] >= Rank.PLAIN for f in rest)):
        sources.guess = "No name says that a scoring is PSG or a person's."
    chooser = _Chooser(sources, reference, Others(families(rest, ids)), alike, ranked)
    for candidate in sorted(candidates, key=chooser.promise, reverse=True):
        rest += chooser.consider(candidate)
    known = Known.of(reference.families)
    if column := reference.files[0].column:
        reference.options["stage_column"] = column
    compared = _compared(families(rest, ids), known, sources)
    sources.devices = _devices(compared, reference.families)
    _add_markers(sources, families([f for f in files if not f.staged], ids), known, ranked)
    return sources


def _maker(file: Found) -> str:
    return "" if file.from_psg or file.format in GENERAL_FORMATS else file.format


def _is_consensus(family: Family) -> bool:
    return all("consensus" in words_of(f"{f.name} {f.column}") for f in family.files)


@dataclass
class _Chooser:
    """Builds the reference from the families that could be it, the likeliest first."""

    sources: Sources
    reference: Section
    others: Others
    alike: Alike
    ranked: dict[Found, Rank]
    _taken: dict[Ids, Found] = field(default_factory=dict)

    def promise(self, family: Family) -> tuple[bool, bool, Rank, int]:
        """One stray file with a good name does not go before the nights of a study."""
        whole = len(family.files) > 1 or len(family.files[0].own_ids) > 1
        return whole, _is_consensus(family), self.ranked[family.files[0]], len(family.files)

    def consider(self, family: Family) -> list[Found]:
        """Take a family's new nights. Returns the files that are to be compared with them."""
        if "consensus" in words_of(" ".join(w for p in family.varying for w in family.distinct[p])):
            parts = grouped(family.files, lambda file: "consensus" in words_of(file.name))
            if len(parts) > 1:
                parts.sort(key=_is_consensus, reverse=True)
                return [file for part in parts for file in self.consider(part)]
        position = scoring_position(family, self.others, self.alike)
        if position is not None and not self._are_scorers(family, position):
            parts = sorted(family.split([position]), key=lambda part: -len(part.files))
            return [file for part in parts for file in self.consider(part)]
        family = self._once_each(family)
        cohort = assign_ids(family, self.others, position)
        if not family.roles and self.reference.families:
            Known.of(self.reference.families).give(family)
        nights = {ids: file for file in family.files for ids in _night_ids(family, file)}
        shared = [(self._taken[ids], file) for ids, file in nights.items() if ids in self._taken]
        main = self.reference.files[0] if self.reference.families else None
        repeats = bool(shared) and all(self.alike(*pair) for pair in shared[:3])
        mostly = 2 * len(shared) >= min(len(nights), len(self._taken))
        first = family.files[0]
        apart = main and (main.column, _maker(main)) != (first.column, _maker(first))
        if main and not repeats and (mostly or apart or not family.roles):
            return self._rival(family, main)
        doubled = {file for _, file in shared}
        why = "it repeats the reference" if repeats else "its night has a reference already"
        self.sources.leave_out((file for file in family.files if file in doubled or apart), why)
        if apart or len(doubled) == len(family.files):
            return []
        self.reference.families.append(family.only(f for f in family.files if f not in doubled))
        self._taken = nights | self._taken
        if cohort is not None:
            self.sources.cohorts |= {family.ids(file): file.tokens[cohort] for file in family.files}
        return []

    def _are_scorers(self, family: Family, position: int) -> bool:
        """Only those whose names say so vote in a consensus, and only if something is left."""
        kind, human = family.kind(position), self.ranked[family.files[0]] >= Rank.HUMAN
        numbered = len({re.sub(r"\d+", "", word) for word in family.distinct[position]}) == 1
        by_name = kind == "scorer" or (kind == "scoring" and numbered)
        by_word = human and all(
            rank(words_of(word), (), from_psg=False) in (Rank.HUMAN, Rank.HUMAN_PSG)
            for word in family.distinct[position]
        )
        return self.others.present and (by_name or by_word)

    def _once_each(self, family: Family) -> Family:
        """Of files that differ in their suffix alone, the first."""
        stems = grouped(family.files, lambda file: tuple(file.tokens[at] for at in family.words))
        for first, *more in (stem.files for stem in stems):
            self.sources.leave_out(more, f"{first.name} is read for that night")
            if not all(self.alike(first, other) for other in more):
                self.sources.guess = f"{first.name} and {more[0].name} differ."
        return family.only(stem.files[0] for stem in stems)

    def _rival(self, family: Family, main: Found) -> list[Found]:
        first = family.files[0]
        if _is_consensus(self.reference.families[0]):
            if self.others.present:
                self.sources.leave_out(family.files, "the scorers' consensus is the reference")
            return [] if self.others.present else family.files
        if self.ranked[main] < Rank.HUMAN_PSG or self.ranked[first] > Rank.HUMAN:
            self.sources.guess = self.sources.guess or f"{first.column or first.name} could be it."
        return family.files


def _night_ids(family: Family, file: Found) -> list[Ids]:
    night, subject = family.ids(file)
    return [(night or n, subject or s) for n, s in file.own_ids] or [(night, subject)]


def _compared(found: list[Family], known: Known, sources: Sources) -> list[Family]:
    """The families that can be paired with the reference, one for each scoring."""
    for family in found:
        known.give(family)
    named = [name_regex(family.pattern()) for family in found if family.roles]
    one_night = not any(len(values) > 1 for values in known.values.values())
    kept, strays = [], []
    for family in found:
        first = family.files[0]
        by_content = family.dated or any(map(any, first.own_ids)) or _maker(first) or one_night
        sibling = any(regex.fullmatch(first.name) for regex in named)
        if family.roles or (by_content and not sibling):
            kept += _scorings(family, sources)
        else:
            strays.append(family)
    if strays and not kept:  # so that the trial and `validate` say which ids do not match
        kept.append(max(strays, key=lambda family: len(family.files)))
        strays.remove(kept[0])
        assign_ids(kept[0], Others([]))
    for family in strays:
        sources.leave_out(family.files, "its name has none of the reference's ids")
    return kept


def _scorings(family: Family, sources: Sources) -> list[Family]:
    """A family parted where it has several files for one night, as of model_1 and model_2."""
    nights = Counter(ids for file in family.files for ids in set(_night_ids(family, file)))
    if max(nights.values()) == 1:
        return [family]
    loose = [at for at in family.varying if at not in family.roles and not family.is_date(at)]
    for position in sorted(loose, key=lambda at: len(family.distinct[at])):
        parts = family.split([position])
        apart = sum(len({i for f in part.files for i in _night_ids(part, f)}) for part in parts)
        timed = {same_night(*pair) for pair in crossed(family, position, [*family.roles, position])}
        exports = _maker(family.files[0]) and not (family.in_folder(position) and timed == {True})
        if apart == len(nights) or exports or False in timed:
            continue
        if family.kind(position) in ("night", "run") and sources.reference:
            tokens, before = sources.reference.files[0].tokens, family.files[0].tokens[position - 2]
            theirs = {*zip(tokens, tokens[2:], strict=False)}
            own = [part for part in parts if (before, part.columns[position][0]) in theirs]
            if own:
                unscored = (f for part in parts if part is not own[0] for f in part.files)
                sources.leave_out(unscored, "the reference has no such night")
                parts = own[:1]
        return [each for part in parts for each in _scorings(part, sources)]
    return [family]


def _label(family: Family, taken: set[str]) -> tuple[list[str], list[str]]:
    """The folders, and the words of the files' names, that are a device's own."""
    *folders, _ = family.pattern().split("/")
    folders = [f for f in folders if not re.search("[*{]", f) and f not in taken]
    fixed = [at for at in family.words if at not in (*family.varying, *family.roles)]
    words = [family.columns[at][0] for at in fixed if not family.in_folder(at)]
    return (
        [folder for folder in folders if not (is_filler(folder) or is_cohort(folder))],
        [word for word in dict.fromkeys(words) if word not in taken and not is_filler(word)],
    )


def _devices(found: list[Family], reference: list[Family]) -> list[Section]:
    taken = {word for family in reference for own in family.distinct for word in own}
    taken |= {part for family in reference for part in family.pattern().split("/")}
    devices: list[tuple[tuple[str, ...], Section, set[Ids]]] = []
    for family in found:
        first, (folders, words) = family.files[0], _label(family, taken)
        column = [first.column] if first.column else []
        if first.format in GENERAL_FORMATS:
            label = (*folders, *words, *column)
            name = "".join(folders[-1:]) or "-".join(words[:3]) or first.column or "device"
        else:  # deeper folders and the files' names are the vendor's own
            label, name = (*folders[:1], first.format), "".join(folders[:1]) or first.format
        nights = {family.ids(file) for file in family.files} - {(None, None)}
        joinable = bool(nights) or first.format not in GENERAL_FORMATS
        for other, section, theirs in devices:
            if other == label and joinable and theirs.isdisjoint(nights):
                section.families.append(family)
                theirs.update(nights)
                break
        else:
            options: dict[str, object] = {"stage_column": first.column} if column else {}
            devices.append((label, Section(name, [family], options), nights))
    names, seen = Counter(section.name for _, section, _ in devices), Counter[str]()
    for label, section, _ in devices:
        section.name = "-".join(label) or section.name if names[section.name] > 1 else section.name
        seen[section.name] += 1
        section.name += f"-{seen[section.name]}" if seen[section.name] > 1 else ""
    return [section for _, section, _ in devices]


def _add_markers(
    sources: Sources, markers: list[Family], known: Known, ranked: dict[Found, Rank]
) -> None:
    """Files of lights or respiratory events, for the nights that the reference scored."""
    assert sources.reference is not None
    scored, theirs = set(sources.nights), words_of(" ".join(d.name for d in sources.devices))
    ours = words_of(sources.reference.files[0].name)
    lit: set[Ids] = set()
    for family in sorted(markers, key=lambda family: -ranked[family.files[0]]):
        known.give(family)
        first = family.files[0]
        if ranked[first] < Rank.PLAIN or (words_of(first.name) - ours) & theirs:
            sources.leave_out(family.files, "it has no stages, and its times are a device's")
            continue
        unscored = [file for file in family.files if family.ids(file) not in scored]
        sources.leave_out(unscored, "it has no stages, and the reference has no such night")
        own = [file for file in family.files if family.ids(file) in scored]
        again = {file for file in own if family.ids(file) in lit and not file.events}
        sources.leave_out(again, "another file gives the lights of its night")
        own = [file for file in own if file not in again]
        lit |= {family.ids(file) for file in own if file.lights != (None, None)}
        if "stage_column" in sources.reference.options:  # which a file of markers does not have
            sources.lights |= {family.ids(file): file for file in own}
        elif own:
            sources.reference.families.append(family.only(own))
