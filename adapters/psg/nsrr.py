"""The National Sleep Research Resource's XML: stages as runs among the events."""

from xml.etree.ElementTree import Element

import numpy as np

from ...metrics.stages import Stage
from ..cells.markup import elements, read_xml, root_name, value_of
from ..format import Format
from ..recording import Recording, Start
from ..source import Source
from ..stages.events import event_kind
from ..values.labels import PRESETS, Codes, code_key, name_key, stage_of_word
from .fields import check_end, day_first_start, number
from .scored_events import timed_entries
from .scoring import check_times, stage_rows, stage_spans, usable, with_events


def detect(source: Source) -> bool:
    return (root_name(source) or "").lower() == "psgannotation"


def read(source: Source) -> list[Recording]:
    listed = elements(read_xml(source), "ScoredEvent")
    head = next((event for event in listed if _is_head(event)), Element("ScoredEvent"))
    events = [event for event in listed if not _is_head(event)]
    concepts = [value_of(event, "EventConcept") for event in events]
    typed = [_is_typed_as_stage(event) for event in events]
    labels = [
        concept if is_stage or concept[-1:].isdigit() else _event_name(concept)
        for concept, is_stage in zip(concepts, typed, strict=True)
    ]
    entries = timed_entries(source, events, labels)
    check_times(source, entries)
    codes = _codes(source, set(labels))
    is_stage = np.array(typed) if any(typed) else stage_rows(source, entries, codes)
    spans = stage_spans(source, entries.take(is_stage), codes)
    if duration := value_of(head, "Duration"):
        check_end(source, spans, number(source, duration, "Duration", "Recording Start Time"))
    others = entries.take(~is_stage)
    scores_events = any(not _has_type_of_stages(events[row]) for row in np.flatnonzero(~is_stage))
    recording = Recording(spans, _start(source, value_of(head, "ClockTime")))
    recording = with_events(source, recording, others, scores_events=scores_events)
    return usable(source, recording, labels)


def _has_type_of_stages(event: Element) -> bool:
    return name_key(value_of(event, "EventType")).startswith("stag")


def _is_typed_as_stage(event: Element) -> bool:
    """Files made from Embla's give that type to the marks of lights and analysis too."""
    concept = value_of(event, "EventConcept")
    is_mark = event_kind(_event_name(concept)) or "analysis" in concept.lower()
    return _has_type_of_stages(event) and not is_mark


def _event_name(concept: str) -> str:
    """The words of 'Hypopnea|Hypopnea', but the code of 'End of time in bed|LIGHTS-ON'."""
    words, _, code = concept.partition("|")
    return code if event_kind(code) in ("lights_off", "lights_on") else words


def _is_head(event: Element) -> bool:
    named = name_key(value_of(event, "EventConcept")) == "recordingstarttime"
    return named or (bool(value_of(event, "ClockTime")) and not value_of(event, "EventType"))


def _codes(source: Source, concepts: set[str]) -> Codes:
    """The stage of each 'Stage 2 sleep|2': by the user's code, by its words, then by its digit."""
    codes: dict[str, Stage] = {}
    for concept in sorted(concepts):
        words, _, code = concept.partition("|")
        meanings = (
            source.options.stage_codes.get(code_key(code)),
            stage_of_word(words) if words else None,
            PRESETS["nsrr"].get(code_key(code)),
        )
        if code and (found := [stage for stage in meanings if stage is not None]):
            codes[concept] = found[0]
    return codes


def _start(source: Source, clock: str) -> Start:
    if not clock:
        return None
    date, _, time = clock.replace("T", " ").rpartition(" ")
    return day_first_start(source, date.strip(), time, "ClockTime")


FORMAT = Format("nsrr", "NSRR XML", detect, read)
