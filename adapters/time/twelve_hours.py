"""Times that have lost their AM and PM."""

import numpy as np

from ...metrics.arrays import FloatArray, IntArray
from ..source import Source


def check_24_hours(source: Source, clocks: FloatArray, lines: IntArray | list[int]) -> None:
    """Refuse rows whose times of day, in seconds, run from 12:59 to 1:00."""
    hours = clocks / 3600
    if ((hours >= 1) & (hours < 13)).all():
        back = np.diff(hours)
        if (wraps := (back < -11.5) & (hours[:-1] >= 12)).any() and (back >= 0).mean() > 0.8:
            raise source.error(
                "the times go from 12 to 1 o'clock without AM or PM.",
                "Save them on the 24-hour clock.",
                line=int(lines[int(np.argmax(wraps)) + 1]),
            )
