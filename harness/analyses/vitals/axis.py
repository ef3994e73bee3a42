"""A night's time axis, in seconds from the start of its first reference, and what lies on it."""

import datetime as dt
from dataclasses import dataclass
from typing import NamedTuple

from ....adapters.errors import InputError
from ....adapters.options import Options
from ....adapters.recording import Start
from ....adapters.source import Note
from ...execution.signals import Counted, Rig
from ...nights.clocks import DAY_S, restarted, seconds_after
from ...study.nights_table import Moment


class Placed(NamedTuple):
    """A reference, and the time on the axis of its own time 0."""

    counted: Counted
    at: float


def clock_of(source: Rig | Counted, stated: Moment | None, spec: Options) -> Start:
    """Its start under the `start` option."""
    if stated is None or isinstance(stated, float):
        return source.start
    return restarted(source.start, stated, spec.zone)


@dataclass(frozen=True)
class Axis:
    clock: Start  # of the first reference
    offset_s: float  # stated for that clock
    begin: float
    end: float

    def seconds(
        self, moment: dt.datetime | dt.time, notes: list[Note], lasting: float = 0
    ) -> float:
        """Where something that lasts so long begins, if a clock then read `moment`."""
        if self.clock is None:
            raise InputError(
                "a clock time cannot be placed, as the reference has no clock.",
                "Give the reference its `start`, or give seconds from its start.",
            )
        near = min((self.begin + self.end - lasting) / 2, DAY_S / 2 - 3600)
        after = seconds_after(
            self.clock, moment, lambda m: notes.append(Note("note", m)), near=near
        )
        return after - self.offset_s

    def place(
        self, source: Rig | Counted, stated: Moment | None, spec: Options, notes: list[Note]
    ) -> float:
        """The time on the axis of a source's own time 0, by its clock, `start` and `offset_s`."""
        if isinstance(stated, float):
            return stated + spec.offset_s
        clock = clock_of(source, stated, spec)
        if clock is None:
            message = "It has no clock and is taken to start with the reference. See `start`."
            notes.append(Note("note", message))
        elif self.clock is None:
            message = (
                "The reference has no clock, so both are taken to start together. See `start`."
            )
            notes.append(Note("warning", message))
        else:
            return self.seconds(clock, notes, source.end) + spec.offset_s
        return spec.offset_s - self.offset_s
