"""Philips Sleepware RML: changes of stage, which end with the session."""

from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from ...metrics.stages import EPOCH_S, UNSCORED
from ..cells.markup import elements, read_xml, root_name, value_of
from ..format import Format
from ..recording import Recording, Spans, Start
from ..source import Source
from ..time.times import parse_time, parse_times
from ..values.labels import stage_of_word
from .fields import number
from .scored_events import timed_entries
from .scoring import check_times, stage_spans, usable, with_events


def detect(source: Source) -> bool:
    return (root_name(source) or "").lower() == "patientstudy"


def read(source: Source) -> list[Recording]:
    root = read_xml(source)
    sessions = elements(root, "Session")
    if len(sessions) > 1:
        raise source.error(
            f"holds {len(sessions)} sessions, and the stages' times cannot be told between them.",
            "Export each session to a file of its own, or the study as EDF+.",
        )
    session = sessions[0] if sessions else Element("Session")
    _check_segments(source, session)
    spans = _spans(source, _user_stages(source, root), value_of(session, "Duration"))
    off, on = _lights(source, session)
    recording = Recording(spans, _start(source, session), lights_off=off, lights_on=on)
    events = [event for group in elements(root, "Events") for event in elements(group, "Event")]
    entries = timed_entries(source, events, [value_of(event, "Type") for event in events])
    return usable(source, with_events(source, recording, entries, scores_events=bool(events)))


def _user_stages(source: Source, root: Element) -> list[Element]:
    """The scorer's stages. Sleepware keeps a list for each set of rules, most of them blank."""
    lists = [
        parent
        for staging in elements(root, "UserStaging")
        for parent in staging.iter()
        if any(_is_scored(child) for child in parent)
    ]
    if not lists:
        raise source.error(
            "holds no stages under UserStaging. MachineStaging, the automatic one, is never read.",
            "Score the night in Sleepware, then export it again.",
        )
    chosen = next((parent for parent in lists if "aasm" in parent.tag.lower()), lists[0])
    if len(lists) > 1:
        source.warn(f"UserStaging holds {len(lists)} scorings: read the first {chosen.tag}.")
    return elements(chosen, "Stage")


def _is_scored(element: Element) -> bool:
    return element.tag.lower() == "stage" and stage_of_word(value_of(element, "Type")) != UNSCORED


def _spans(source: Source, stages: list[Element], stated: str) -> Spans:
    entries = timed_entries(source, stages, [value_of(stage, "Type") for stage in stages])
    check_times(source, entries)
    changes, index = np.unique(entries.onset, return_inverse=True)
    if stated:
        end = number(source, stated, "Duration", "Session")
    else:
        end = changes[-1] + (source.options.epoch_s or EPOCH_S)
        source.warn("The session has no Duration: its last stage is given one epoch.")
    if end < changes[-1] or end <= 0:
        raise source.error(
            f"a stage begins at {changes[-1]:g} s, after the session's end at {end:g} s.",
            "Export it again.",
            at="Session",
        )
    return stage_spans(source, replace(entries, duration=np.diff(changes, append=end)[index]))


def _start(source: Source, session: Element) -> Start:
    stated = value_of(session, "RecordingStart")
    if not stated:
        source.note("The session has no RecordingStart: the recording has no clock.")
        return None
    return parse_time(source, stated, at="RecordingStart")


def _lights(source: Source, session: Element) -> tuple[float | None, float | None]:
    off, on = (
        number(source, text, name, "Session") if (text := value_of(session, name)) else None
        for name in ("LightsOff", "LightsOn")
    )
    if on == 0:
        source.note("LightsOn is 0 and is taken as not set.")
        return off or None, None
    return off, on


def _check_segments(source: Source, session: Element) -> None:
    segments = [s for s in elements(session, "Segment") if value_of(s, "StartTime")]
    if len(segments) < 2:
        return
    starts = parse_times(source, [value_of(s, "StartTime") for s in segments], steady=True).seconds
    lengths = [number(source, value_of(s, "Duration"), "Duration", "Segment") for s in segments]
    paused = abs(starts[-1] - starts[0] - sum(lengths[:-1]))
    if paused >= EPOCH_S / 2:
        source.warn(
            f"The recording's segments are {paused:g} s apart in all. Stages are placed by their "
            "seconds from the start, so those after a pause may be off by that much."
        )


FORMAT = Format("rml", "Philips Sleepware RML", detect, read)
