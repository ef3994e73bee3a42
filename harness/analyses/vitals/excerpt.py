"""One window of a rig's waveforms with the beats and breaths found, for the report to draw."""

from typing import NamedTuple

import numpy as np

from ....metrics.arrays import FloatArray
from ....metrics.vitals.rates import trace
from ....metrics.vitals.reference import WindowRates
from ...execution.signals import WINDOW_S, Rig
from .sync import Guide, Timed

CONTEXT_S = 60.0  # on either side, for the method to settle
MOST_POINTS = 1500


class Marks(NamedTuple):
    signal: str
    kind: str  # wave, found (by the device) or reference (its beats or breaths)
    time_s: FloatArray  # on the night's axis
    value: FloatArray


def excerpt(
    part: Timed, starts: FloatArray, rates: dict[str, WindowRates], guide: Guide
) -> list[Marks]:
    """The middle one of the windows that have the most rates. Its error plays no part."""
    rig = part.source
    given = np.sum([np.isfinite(each.rate) for each in rates.values()], axis=0)
    if not isinstance(rig, Rig) or not given.any():
        return []
    best = starts[given == given.max()]
    start, rate_hz = best[len(best) // 2], rig.signal.rate_hz * part.pace
    first = max(round((start - CONTEXT_S - part.span[0]) * rate_hz), 0)
    stop = round((start + WINDOW_S + CONTEXT_S - part.span[0]) * rate_hz)
    found = trace(rig.signal.values[first:stop], rate_hz, rig.method)
    zero = part.span[0] + first / rate_hz

    def within(times: FloatArray) -> FloatArray:
        return times[(times >= start) & (times <= start + WINDOW_S)]

    marks = []
    for signal, wave, theirs in (
        ("hr", found.heart, guide.beats),
        ("rr", found.breathing, guide.breaths),
    ):
        times = within(wave.time_s + zero)
        if len(times):
            for kind, own in (
                ("wave", times[:: len(times) // MOST_POINTS + 1]),
                ("found", within(wave.events_s + zero)),
                ("reference", within(theirs)),
            ):
                marks.append(
                    Marks(signal, kind, own, np.interp(own - zero, wave.time_s, wave.values))
                )
    return marks
