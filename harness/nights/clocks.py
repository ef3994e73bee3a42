"""Putting clocks of any kind (zoned, naive, without a date, none) on the reference's time axis."""

import datetime as dt
from collections.abc import Callable

from ...adapters.errors import InputError
from ...adapters.recording import Start, clock_text

DAY_S = 86400
Clock = dt.datetime | dt.time
Say = Callable[[str], None]


def seconds_after(origin: Clock, moment: Clock, say: Say, *, near: float = 0.0) -> float:
    """Elapsed seconds from `origin` to `moment`.

    Where either has no date, the answer is the one within 12 h of `near`.
    """
    if isinstance(origin, dt.datetime) and isinstance(moment, dt.datetime):
        if origin.tzinfo and moment.tzinfo:
            return moment.timestamp() - origin.timestamp()
        return (_wall(moment, origin, say) - _wall(origin, moment, say)).total_seconds()
    step = _day_seconds(moment, origin, say) - _day_seconds(origin, moment, say)
    step = (step - near + DAY_S / 2) % DAY_S - DAY_S / 2 + near
    if isinstance(origin, dt.datetime) and origin.tzinfo:
        # Wall-clock arithmetic, then elapsed time: they differ on the night of a clock change.
        return (origin + dt.timedelta(seconds=step)).timestamp() - origin.timestamp()
    return step


def _wall(clock: dt.datetime, other: Clock, say: Say) -> dt.datetime:
    if clock.tzinfo is dt.UTC:
        raise InputError(
            f"{clock_text(clock)} is in UTC, but {clock_text(other)} has no time zone.",
            'Set the zone of the times without one, for example timezone = "Europe/Berlin" '
            '(or "+00:00" if they are UTC).',
        )
    if clock.tzinfo and isinstance(other, dt.datetime):
        say("Times without a zone are taken as the other side's local time. See `timezone`.")
    return clock.replace(tzinfo=None)


def _day_seconds(clock: Clock, other: Clock, say: Say) -> float:
    time = _wall(clock, other, say).time() if isinstance(clock, dt.datetime) else clock
    return time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6


def restarted(own: Start, stated: dt.date | dt.time, zone: dt.tzinfo | None) -> Clock:
    """A recording's start under the `start` option, which may give only its date or its time."""
    if isinstance(stated, dt.datetime):
        return stated
    if isinstance(stated, dt.time):
        return (
            dt.datetime.combine(own, stated, own.tzinfo) if isinstance(own, dt.datetime) else stated
        )
    if own is None:
        raise InputError(f"start = {stated} has no time, nor has the file.", "Add the time of day.")
    time = own.timetz() if isinstance(own, dt.datetime) else own.replace(tzinfo=zone)
    return dt.datetime.combine(stated, time)
