"""Compumedics Profusion XML: one code an epoch, and a list of events. It has no clock."""

from ..cells.markup import elements, read_xml, root_name, value_of
from ..format import Format
from ..recording import Recording
from ..source import Source
from ..stages.spans import epoch_spans, label_rows
from ..values.labels import PRESETS
from .fields import epoch_length
from .scored_events import timed_entries
from .scoring import usable, with_events


def detect(source: Source) -> bool:
    return (root_name(source) or "").lower() == "cmpstudyconfig"


def read(source: Source) -> list[Recording]:
    root = read_xml(source)
    lists = elements(root, "SleepStages")
    if len(lists) > 1:
        raise source.error("holds several lists of stages.", "Export one scoring to each file.")
    labels = [stage.text for group in lists for stage in elements(group, "SleepStage")]
    epoch_s = epoch_length(source, value_of(root, "EpochLength"), at="EpochLength")
    rows = label_rows(source, labels, codes=PRESETS["nsrr"])
    # ScoredEventSettings lists every name that could be scored, and is not looked into.
    events = [e for group in elements(root, "ScoredEvents") for e in elements(group, "ScoredEvent")]
    entries = timed_entries(source, events, [value_of(event, "Name") for event in events])
    recording = Recording(epoch_spans(source, rows, epoch_s))
    return usable(source, with_events(source, recording, entries, scores_events=bool(events)))


FORMAT = Format("profusion", "Compumedics Profusion XML", detect, read)
