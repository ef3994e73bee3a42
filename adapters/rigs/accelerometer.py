"""An accelerometer under the mattress, as a sensor of sleep and wake."""

from collections.abc import Sequence

from ..format import Format
from ..recording import Recording
from ..source import Source
from .reading import looks_like_accelerometer


def read(sources: Sequence[Source]) -> list[Recording]:
    from ...metrics.bed.accelerometer import accelerometer_night
    from .sleep import rig_recordings

    return rig_recordings(sources, FORMAT.name, accelerometer_night)


FORMAT = Format.of_logs(
    "accelerometer", "log of an accelerometer under the mattress", read, looks_like_accelerometer
)
