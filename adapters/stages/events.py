"""Markers and respiratory events that PSG exports mix in with the stages."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Literal

from ..errors import listed
from ..recording import Event, Recording
from ..source import Source
from ..values.labels import name_key

Kind = Literal["lights_off", "lights_on", "apnea", "hypopnea"]

_TYPE = r"(ob?stru[ckt]|[cz]entra|mi[xs][et]|gemischt|gemengd)"  # after Noxturnal's 'A.' or 'H.'
# Matched against `name_key`, in this order.
_KINDS: tuple[tuple[Kind, re.Pattern[str]], ...] = (
    ("lights_off", re.compile(r"(lights?(off|out)|lichtaus|lichtuit|lumieres?eteintes?)$")),
    ("lights_on", re.compile(r"(lights?on|licht(an|ein|aan)|lumieres?allumees?)$")),
    ("hypopnea", re.compile(rf"[yi]popn|^h{_TYPE}")),
    ("apnea", re.compile(rf"apn(e|oe)|^a{_TYPE}")),
)
_LOOKALIKE = re.compile(r"arousal|eveil|desat|entsatt|index|hyp(er|o)[ck]apn")


def event_kind(label: str) -> Kind | None:
    """What a label such as 'Lights Off', 'A. Obstructive' or 'Hypopnoe' marks, if anything."""
    key = name_key(label.partition("@@")[0])
    if _LOOKALIKE.search(key):
        return None  # 'Arousal (Apnea)' follows an apnea that has a row of its own
    return next((kind for kind, pattern in _KINDS if pattern.search(key)), None)


@dataclass
class EventLog:
    """Collects the rows that are no stage, and accounts for those of no use."""

    source: Source
    lights: dict[str, list[float]] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    ignored: Counter[str] = field(default_factory=Counter)

    def add(self, label: str, onset: float, duration: float = 0.0) -> None:
        kind = event_kind(label)
        if kind == "apnea" or kind == "hypopnea":
            self.events.append(Event(kind, float(onset), float(duration)))
        elif kind is not None:
            self.lights.setdefault(kind, []).append(float(onset))
        else:
            self.ignored[label] += 1

    def attached(self, recording: Recording, *, scores_events: bool = False) -> Recording:
        """The recording with its lights and events.

        With `scores_events`, the format would hold respiratory events had there been any, so none
        means an AHI of 0 and not an unknown one.
        """
        if self.ignored:
            names = listed((name for name, _ in self.ignored.most_common()), most=6)
            self.source.note(f"Left out events that are no stage, light or apnea: {names}.")
        if any(len(set(times)) > 1 for times in self.lights.values()):
            self.source.note("Several light markers: used the first off and the last on.")
        off = min(self.lights.get("lights_off", []), default=recording.lights_off)
        on = max(self.lights.get("lights_on", []), default=recording.lights_on)
        if off is not None and on is not None and on <= off:
            self.source.warn("Lights on is not after lights off: that marker was left out.")
            on = None
        events = tuple(sorted(set(self.events), key=lambda event: (event.onset, event.kind)))
        if len(events) < len(self.events):
            self.source.note("Respiratory events that are listed twice were counted once.")
        if scores_events and not events:
            self.source.note("No apnea or hypopnea is among the events: the AHI is taken as 0.")
        known = events if events or scores_events else recording.events
        return replace(recording, lights_off=off, lights_on=on, events=known)
