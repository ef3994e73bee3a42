"""A pressure bed sensor of any number of channels (Coluzzi et al.)."""

from collections.abc import Sequence

from ..format import Format
from ..recording import Recording
from ..source import Source


def read(sources: Sequence[Source]) -> list[Recording]:
    from ...metrics.bed.pressure import motion_night
    from .sleep import rig_recordings

    return rig_recordings(sources, FORMAT.name, motion_night)


FORMAT = Format.of_logs("pressure-bed", "log of a pressure bed sensor", read)
