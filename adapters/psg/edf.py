"""Stages and events in the annotations of an EDF+ or BDF+ file."""

from ...metrics.stages import NREM, UNSCORED
from ..errors import listed
from ..format import Format
from ..recording import Recording
from ..source import Source
from .edf_file import is_edf, open_edf
from .scoring import Entries, mixed_recording, usable

_CODES = {"Sleep stage N": NREM, "Movement time": UNSCORED, "Stage - No Stage": UNSCORED}


def read(source: Source) -> list[Recording]:
    edf = open_edf(source)
    entries = Entries.of_rows(
        (text.partition("@@")[0].strip(), onset, duration)  # '@@' names a channel
        for text, onset, duration in edf.annotations()
    )
    if edf.discontinuous:
        source.note("The recording has pauses (EDF+D). Annotations keep their stated times.")
    recording = mixed_recording(source, entries, edf.start, codes=_CODES)
    signals = [channel.label for channel in edf.channels if not channel.holds_annotations]
    if len(recording.spans) or recording.events or recording.lights_off is not None or not signals:
        return usable(source, recording, entries.label)
    if source.path is None and source.neighbours():
        source.note(f"{source.file_name} holds signals but no sleep stages.")
        return []  # the scoring may be the archive's next file
    notes = f" Its annotations: {listed(dict.fromkeys(entries.label), 6)}." if len(entries) else ""
    raise source.error(
        f"holds signals ({listed(signals, 4)}) but no sleep stages.{notes}",
        "Give the scoring file that belongs to it, or export the EDF+ with its stages.",
    )


FORMAT = Format("edf", "EDF+ annotations", is_edf, read)
