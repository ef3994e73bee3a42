"""A rig's record of one night of a study, and its seconds in the store."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...adapters.recording import Bed, Start, later
from ...metrics.bed.night import BedNight
from ...metrics.bed.rest import Rest, RestArray, rest_states
from ..store.ledger import Ledger
from .gathering import Night
from .reference import Reference


@dataclass(frozen=True, eq=False)
class Stay:
    """Seconds count from the first sample of the rig's recording."""

    device: str
    night: str
    bed: Bed
    start: Start  # on the night's clock
    epoch_zero: float  # the second at which the night's epochs begin
    window: tuple[float, float]  # for the multi-scale analysis
    shared: bool = False  # other nights lie in the same recording

    @property
    def seconds(self) -> slice:
        """Those that are this night's."""
        return self._window if self.shared else slice(0, len(self.bed.night.state))

    @property
    def own(self) -> BedNight:
        return self.bed.night.part(self.seconds)

    @property
    def _window(self) -> slice:
        return slice(*(max(round(second), 0) for second in self.window))

    def motion(self) -> tuple[np.ndarray, RestArray] | None:
        """The power and the four states within the window."""
        series, chosen = self.bed.night.part(self._window).series, self.bed.thresholds
        if "rest" not in series:
            return None
        return series["power"], rest_states(
            series["power"],
            series["rest"] == Rest.ABS,
            displacement=chosen["displacement"],
            min_quiet_s=chosen["min_quiet_s"],
        )


def paired_stays(night: Night, reference: Reference, ledger: Ledger) -> Iterator[Stay]:
    """Of the rigs whose recordings have just been paired with this night's reference."""
    for device, pieces in night.devices.items():
        found = [
            (piece.recording.bed, piece.used[-1][:2])
            for piece in pieces
            if piece.recording and piece.recording.bed and piece.used
            if piece.used[-1][2] == night.id
        ]
        if len(found) > 1:
            ledger.note(SEVERAL_STAYS, source=device, night=night.id)
        if found:
            bed, window = max(found, key=lambda pair: _seconds_in_bed(*pair))
            offset = reference.window[0] - window[0]
            start = later(reference.recording.start, offset)
            shared = len(bed.night.state) > 86400
            yield Stay(device, night.id, bed, start, reference.origin - offset, window, shared)


SEVERAL_STAYS = "Of several stays in bed, the tables of the rig hold the longest."


def _seconds_in_bed(bed: Bed, window: tuple[float, float]) -> int:
    begin, end = (max(round(second), 0) for second in window)
    return int(bed.night.present[begin:end].sum())
