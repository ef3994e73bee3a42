"""Sleep as Android's sleep-export.csv: a header line and a line of values for each record."""

import datetime as dt
import re
from collections import Counter
from functools import partial
from itertools import chain

from ..cells.delimited import head_rows, header_with, read_rows
from ..cells.table import Row
from ..errors import listed, quoted
from ..format import Format
from ..recording import Recording, Spans
from ..source import Source
from ..stages.spans import label_rows, make_spans
from ..values.labels import name_key
from ..values.zones import stated_zone
from .periods import laid_over, night_name, read_periods, sleep_period

_is_header = header_with("Id", "Tz", "From", "To", "Sched", "Hours")
_EVENT = re.compile(r"([A-Z_]+)-(\d{13})(?:-.*)?", re.IGNORECASE)
# Light and deep sleep tile the night. REM lies on them, and wake on all.
_LAYERS = (("LIGHT", "DEEP"), ("REM",), ("AWAKE",))
Events = list[tuple[float, str, str]]  # Unix time, END or START, stage


def detect(source: Source) -> bool:
    return any(_is_header(row.cells[:20]) for row in head_rows(source, 10))


def read(source: Source) -> list[Recording]:
    records: dict[str, tuple[Row, Row]] = {}
    header, waiting = None, False
    for row in read_rows(source):
        if _is_header(row.cells[:20]):
            if header and waiting:
                source.warn(f"The record under line {header.line} is missing.")
            header, waiting = row, True
        elif header and (any(map(_EVENT.fullmatch, row.cells)) or row.cells[0].isdigit()):
            # A script may have kept one header for all records.
            records[f"line {row.line}"] = header if waiting else Row(0, header.cells[:15]), row
            waiting = False
    if header and waiting:
        source.warn(f"The file is cut off after line {header.line}.")
    return read_periods(source, FORMAT.title, records, partial(_record, source))


def _record(source: Source, record: tuple[Row, Row]) -> Recording | None:
    header, row = record
    names = [name_key(name) for name in header.cells]
    if len(row.cells) < len(names) and names[-1] == "event":
        raise source.error(
            f"has {len(row.cells)} cells under {len(names)} names: it is cut off.",
            "Export it again.",
            line=row.line,
        )
    events: Events = []
    for match in filter(None, map(_EVENT.fullmatch, row.cells)):
        stage, _, edge = match[1].upper().rpartition("_")
        if edge in ("START", "END") and any(stage in layer for layer in _LAYERS):
            events.append((int(match[2]) / 1000, edge, stage))
    if not any(stage in _LAYERS[0] for _, _, stage in events):
        return None
    events.sort()
    spans = Spans()
    for layer in _LAYERS:
        spans = laid_over(spans, _layer(source, events, layer))
    named = dict(zip(names, row.cells, strict=False)).get("tz", "")
    zone = stated_zone(named)
    if zone is None:
        source.warn(f"The time zone {quoted(named)} is unknown and was not used.")
    start = dt.datetime.fromtimestamp(events[0][0], zone or source.options.zone or dt.UTC)
    edges = Counter((stage, edge) for _, edge, stage in events)
    if unpaired := [s for s in chain(*_LAYERS) if edges[s, "START"] != edges[s, "END"]]:
        source.warn(
            f"In {night_name(start)}, the starts and ends of {listed(unpaired)} do not pair up: "
            "a stage may be missing or too long."
        )
    return sleep_period(start, spans, None)


def _layer(source: Source, events: Events, stages: tuple[str, ...]) -> Spans:
    """Each stage lasts from its start to its end, or to the next start in its layer."""
    origin = events[0][0]
    runs: list[tuple[float, float, str]] = []
    begun: tuple[float, str] | None = None
    for at, edge, stage in (event for event in events if event[2] in stages):
        if begun and (edge == "START" or stage == begun[1]):
            runs.append((begun[0], at, begun[1]))
            begun = None
        if edge == "START":
            begun = at, stage
    if begun:
        runs.append((begun[0], events[-1][0], begun[1]))
    runs = [run for run in runs if run[1] > run[0]]
    labelled = label_rows(source, [stage for _, _, stage in runs])
    onset, length = [a - origin for a, _, _ in runs], [b - a for a, b, _ in runs]
    return make_spans(source, onset, length, labelled)


FORMAT = Format("sleep-as-android", "Sleep as Android", detect, read)
