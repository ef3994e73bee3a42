"""Force-sensing resistors under the mattress (Crivello et al.)."""

from collections.abc import Sequence

from ..format import Format
from ..recording import Recording
from ..source import Source


def read(sources: Sequence[Source]) -> list[Recording]:
    from ...metrics.bed.fsr import fsr_night
    from .sleep import rig_recordings

    return rig_recordings(sources, FORMAT.name, fsr_night)


FORMAT = Format.of_logs("fsr", "log of force-sensing resistors", read)
