"""The nights of a study without a reference, from its devices' records and its nights table."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from ....adapters.errors import InputError, listed
from ....adapters.options import Options
from ....adapters.recording import Recording, later
from ...execution.reading import Piece
from ...nights.clocks import DAY_S
from ...nights.gathering import Night, file_stem, joined_nights
from ...store.ledger import Ledger
from ...study.nights_table import NightsTable, evening_of

Ids = tuple[str | None, str | None]  # a subject, and a night's own id


def home_nights(
    devices: Mapping[str, list[Piece]],
    specs: Mapping[str, Options],
    table: NightsTable | None,
    ledger: Ledger,
) -> list[Night]:
    """A record belongs to the night that its file names, or else to that of its evening."""
    records = [
        (device, piece, _evenings(piece, specs[device]))
        for device, pieces in devices.items()
        for piece in pieces
        if piece.recording or piece.damaged or piece.night
    ]
    diary = _Diary.of(table, records)
    nights: dict[tuple[Ids, str], Night] = {}
    for device, piece, evenings in records:
        for (subject, own_id), name in diary.nights_of(device, piece, evenings):
            night = nights.setdefault(((subject, own_id), name), Night(name, subject, own_id))
            night.reference.append(piece)
            night.devices.setdefault(device, []).append(piece)
    if table is not None:
        _check_dates(table, {day for *_, days in records for day in days}, ledger)
    joined = joined_nights(list(nights.values()), table, ledger, whose="")
    _one_person(joined, ledger)
    return joined


def in_bed(recording: Recording) -> tuple[float, float]:
    """A rig's first entry and last exit, or the span of any other record."""
    spans = recording.spans
    if recording.bed is None:
        return float(spans.onset[0]), float(spans.end[-1])
    lying = (spans.label == "WAKE") | (spans.label == "SLEEP")
    return float(spans.onset[lying][0]), float(spans.end[lying][-1])


def _evenings(piece: Piece, spec: Options) -> list[dt.date]:
    """That on which a dated record begins, and any more that it runs through."""
    recording = piece.recording
    if recording is None or spec.start or not isinstance(recording.start, dt.datetime):
        return []
    begin, end = in_bed(recording) if len(recording.spans) else (0, 0)
    start = later(recording.start, begin + spec.offset_s)
    assert isinstance(start, dt.datetime)
    first = evening_of(start.astimezone(spec.zone) if start.tzinfo and spec.zone else start)
    more = int((end - begin) // DAY_S)
    return [first + dt.timedelta(days) for days in range(more + 2 if more else 1)]


@dataclass
class _Diary:
    """What the nights table and the files with ids say of the records that lack one."""

    subjects: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))  # by night
    nights: dict[dt.date, set[Ids]] = field(default_factory=lambda: defaultdict(set))
    people: set[str] = field(default_factory=set)
    undated: Counter[tuple[str, str | None]] = field(default_factory=Counter)

    @classmethod
    def of(
        cls, table: NightsTable | None, records: list[tuple[str, Piece, list[dt.date]]]
    ) -> "_Diary":
        diary = cls()
        rows = [(row.subject, row.night, row.evening) for row in table.rows] if table else []
        named = [(p.subject, p.night, days[0] if days else None) for _, p, days in records]
        for subject, night, _ in (*rows, *named):
            diary.people |= {subject} if subject else set()
            if night:
                diary.subjects[night] |= {subject} if subject else set()
        dated = {(diary.whose(subject, night), night) for subject, night, day in rows if day}
        for known, skipped in ((rows, set()), (named, dated)):
            for subject, night, evening in known:
                ids = diary.whose(subject, night), night
                if night and evening and ids not in skipped:
                    diary.nights[evening].add(ids)
        diary.undated.update((device, p.subject) for device, p, days in records if not days)
        return diary

    def whose(self, subject: str | None, night: str | None) -> str | None:
        candidates = self.subjects.get(night or "", set())
        return subject or (next(iter(candidates)) if len(candidates) == 1 else None)

    def nights_of(
        self, device: str, piece: Piece, evenings: list[dt.date]
    ) -> Iterator[tuple[Ids, str]]:
        """The ids and the name of each night that the record has a part in."""
        stem, subject, night = file_stem(piece), piece.subject, piece.night
        if night is None and stem in self.subjects:
            night = stem
        elif night is None and subject is None and stem in self.people:
            subject = stem
        if night is not None:
            yield (self.whose(subject, night), night), night
        elif not evenings:
            alone = subject and self.undated[device, piece.subject] == 1
            yield (subject, None), subject if subject and alone else stem
        else:
            known = [found for day in evenings if (found := self._on(day, subject, piece))]
            yield from ((ids, str(ids[1])) for ids in known)
            if not known:
                subject = subject or (next(iter(self.people)) if len(self.people) == 1 else None)
                yield (subject, None), "_".join(filter(None, [subject, str(evenings[0])]))

    def _on(self, evening: dt.date, subject: str | None, piece: Piece) -> Ids | None:
        fitting = [ids for ids in self.nights[evening] if not subject or ids[0] in (None, subject)]
        unsure = len(self.people) > 1 and not (subject and all(ids[0] for ids in fitting))
        if len(fitting) > 1 or (fitting and unsure):
            raise InputError(
                f"its record of the evening of {evening} cannot be given to a night for certain. "
                f"That evening has: {listed(sorted(str(night) for _, night in fitting))}.",
                "Put {subject} or {night} in `files`, and a column `subject` in the nights table.",
                piece.file,
            )
        return (subject or fitting[0][0], fitting[0][1]) if fitting else None


def _check_dates(table: NightsTable, recorded: set[dt.date], ledger: Ledger) -> None:
    """A diary is filled in on waking, and one day's slip would pair every score wrongly."""
    dates = [row.evening for row in table.rows if row.evening and row.by_date]
    if not dates or not recorded:
        return
    mend = "If they are mornings, give them in a column `wake_date`."
    as_given, earlier = (sum(d - dt.timedelta(n) in recorded for d in dates) for n in (0, 1))
    if earlier > as_given:
        ledger.warn(
            f"Its dates are taken as the evenings on which the nights began, which {as_given} of "
            f"the records fit. As mornings, {earlier} would. {mend}",
            file=table.source.name,
        )
    else:
        said = f"Its dates are taken as the evenings on which the nights began. {mend}"
        ledger.note(said, file=table.source.name)


def _one_person(nights: list[Night], ledger: Ledger) -> None:
    """An export of many nights is one person's, even if nothing says whose."""
    nameless = [night for night in nights if night.subject is None]
    files = Counter(file for night in nameless for file in {p.file for p in night.reference})
    if len(nameless) == len(nights) and max(files.values(), default=0) > 1:
        ledger.note("No subject is named: all nights are taken as one person's.")
        nights[:] = [replace(night, subject="subject") for night in nights]
    elif nameless and len(nights) > 1:
        ledger.note("Nights without a subject each count as a different person.")
