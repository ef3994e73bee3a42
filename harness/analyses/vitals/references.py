"""Each night's references on one axis, and the segments that its devices are judged on."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ....adapters import limits
from ....adapters.errors import InputError
from ....adapters.source import Note
from ...execution.signals import WINDOW_S, Counted, Rows
from ...execution.workers import Task, Workers
from ...nights.gathering import Night
from ...nights.placing import Placer
from ...store.ledger import Ledger
from ...study.study_file import Study
from .axis import Axis, Placed, clock_of
from .segments import Segment, SegmentRow, SegmentsTable
from .sources import Sources, source_name
from .tasks import DeviceNight, ReferenceNight, reference_task


@dataclass(eq=False)
class VitalsNight:
    night: Night
    problem: str | None = None  # why no device can be judged on it
    axis: Axis | None = None
    references: dict[str, Placed] = field(default_factory=dict)
    segments: list[Segment] = field(default_factory=list)  # none without a segments table
    devices: dict[str, DeviceNight] = field(default_factory=dict)

    @property
    def id(self) -> str:
        return self.night.id

    @property
    def subject(self) -> str:
        return self.night.subject or self.night.id

    def spans(self, trim_s: float) -> tuple[tuple[float, float], ...]:
        """The segments, or else all of the references, with windows in step with the first's."""
        if self.segments or self.axis is None:
            return tuple((segment.start_s, segment.end_s) for segment in self.segments)
        first = next(iter(self.references.values())).counted
        begin = first.begin - WINDOW_S * ((first.begin - self.axis.begin) // WINDOW_S)
        # Rows of a window's length are windows already: trimming would blend each with the next.
        spared = trim_s * any(map(_is_windows, first.series.values()))
        return ((begin - spared, self.axis.end + spared),)


def _is_windows(series: object) -> bool:
    return isinstance(series, Rows) and abs(float(np.median(series.duration)) - WINDOW_S) < 0.01


def reference_nights(
    study: Study, sources: Sources, segments: SegmentsTable | None, ledger: Ledger, workers: Workers
) -> list[VitalsNight]:
    nights = [
        VitalsNight(night, night.row.exclusion if night.row else None) for night in sources.nights
    ]
    rows = segments.by_night(sources.nights) if segments else {}
    placers = {
        name: Placer.of(spec, sources.table, study.path)
        for name, spec in study.settings.vitals.items()
    }
    wanted = [night for night in nights if not night.problem]
    for night, read in zip(wanted, _read(study, sources, wanted, workers), strict=True):
        try:
            _place(night, read, placers, ledger)
            if segments:
                _add_segments(night, segments, rows[night.id], ledger)
        except InputError as error:
            night.problem = error.one_line()
    return nights


def _read(
    study: Study, sources: Sources, nights: list[VitalsNight], workers: Workers
) -> Iterator[dict[str, ReferenceNight]]:
    tasks: list[Task[ReferenceNight]] = []
    lacking: dict[tuple[str, str], ReferenceNight] = {}
    for night in nights:
        for name, spec in study.settings.vitals.items():
            try:
                tasks.append(reference_task(sources.of_reference(night.night, name), spec, name))
            except InputError as error:
                lacking[night.id, name] = ReferenceNight(None, [], error.one_line())
    results = iter(workers.run("Finding beats and breaths", tasks))
    for night in nights:
        yield {n: lacking.get((night.id, n)) or next(results) for n in study.settings.vitals}


def _place(
    night: VitalsNight, read: dict[str, ReferenceNight], placers: dict[str, Placer], ledger: Ledger
) -> None:
    """The first reference that can be used sets the axis."""
    problems = {}
    for name, (counted, own_notes, problem) in read.items():
        notes = list(own_notes)
        try:
            if counted is None:
                raise InputError(str(problem))
            _add_reference(night, name, counted, placers[name], notes)
        except InputError as error:
            problems[name] = error.one_line()
        ledger.add(notes, source=source_name(name), night=night.id)
    if not night.references:
        name, problem = next(iter(problems.items()))
        raise InputError(f"{source_name(name)}: {problem}")
    for name, problem in problems.items():
        ledger.warn(f"Left out: {problem}", source=source_name(name), night=night.id)
    if (used := next(iter(night.references))) != (first := next(iter(read))):
        message = f"Without {first}, seconds count from the start of {used}."
        ledger.warn(message, source=source_name(used), night=night.id)


def _add_reference(
    night: VitalsNight, name: str, counted: Counted, placer: Placer, notes: list[Note]
) -> None:
    if counted.end - counted.begin > limits.NIGHT_DAYS * 86400:
        raise InputError(
            f"it spans more than {limits.NIGHT_DAYS} days.", "Keep one night in a file."
        )
    stated, spec, axis = placer.stated(night.night, {}), placer.spec, night.axis
    if axis is None:
        night.axis = Axis(
            clock_of(counted, stated, spec), spec.offset_s, counted.begin, counted.end
        )
        night.references[name] = Placed(counted, 0.0)
        return
    at = axis.place(counted, stated, spec, notes)
    begin, end = at + counted.begin, at + counted.end
    if begin >= axis.end or end <= axis.begin:
        raise InputError(
            "it does not overlap the first reference.", "Check `timezone`, `start` and `offset_s`."
        )
    night.axis = Axis(axis.clock, axis.offset_s, min(axis.begin, begin), max(axis.end, end))
    night.references[name] = Placed(counted, at)


def _add_segments(
    night: VitalsNight, table: SegmentsTable, rows: list[SegmentRow], ledger: Ledger
) -> None:
    notes: list[Note] = []
    axis = night.axis
    assert axis is not None
    night.segments = table.placed(rows, axis, notes)
    if any(
        s.start_s < axis.begin - WINDOW_S or s.end_s > axis.end + WINDOW_S for s in night.segments
    ):
        message = "Segments reach beyond the reference, and count only as far as it goes."
        notes.append(Note("warning", message))
    ledger.add(notes, night=night.id, file=table.source.name)
