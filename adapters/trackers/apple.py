"""Apple Health's export.xml: the sleep analysis of one source."""

import datetime as dt
import sys
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ...metrics.arrays import FloatArray, IntArray
from ...metrics.stages import DEEP, LIGHT, REM, SLEEP, W
from ..cells.markup import root_name
from ..errors import quoted
from ..format import Format
from ..recording import Recording
from ..source import Source
from ..stages.spans import label_rows, make_spans
from ..time.times import Times
from ..values.dates import split_stamp
from ..values.labels import code_key
from ..values.zones import find_zone
from .apple_xml import sleep_records
from .clocks import intervals, moment_at, taken
from .periods import (
    chosen_source,
    in_zone,
    laid_over,
    no_sleep,
    plain_name,
    read_periods,
    sleep_period,
    sleeps_among,
    with_sleep,
)

CODES = {
    "Awake": W,
    "AsleepCore": LIGHT,
    "AsleepDeep": DEEP,
    "AsleepREM": REM,
    "AsleepUnspecified": SLEEP,
    "Asleep": SLEEP,
}
_PREFIX = "HKCategoryValueSleepAnalysis"


class _Sample(NamedTuple):
    line: int
    origin: str
    start: str
    end: str
    label: str
    zone: str


def detect(source: Source) -> bool:
    return root_name(source) == "HealthData"


def read(source: Source) -> list[Recording]:
    samples = list(_samples(source))
    origin = chosen_source(source, (sample.origin for sample in samples))
    samples = [sample for sample in samples if sample.origin == origin]
    if not samples:
        return no_sleep(source, "A watch, ring or sleep app must have written them to Health.")
    if all(sample.label != "Awake" for sample in samples):
        source.note(f"{quoted(origin)} never reports wake: pauses in its sleep are UNSCORED.")
    starts, ends = [sample.start for sample in samples], [sample.end for sample in samples]
    times, duration = intervals(source, starts, ends, lines=[sample.line for sample in samples])
    read_sleep = partial(_sleep, source, samples, times, duration)
    periods = read_periods(source, FORMAT.title, sleeps_among(times, duration), read_sleep)
    return with_sleep(source, periods) or no_sleep(source)


def _samples(source: Source) -> Iterator[_Sample]:
    """The measured stages of all sources."""
    for line, attributes, metadata in sleep_records(source):
        label = attributes.get("value", "")
        if code_key(label) not in source.options.stage_codes:
            label = label.removeprefix(_PREFIX)
        start, end = attributes.get("startDate", ""), attributes.get("endDate", "")
        if label == "InBed":
            source.note("InBed records are no stage and were left out.")
        elif metadata.get("HKWasUserEntered") == "1":
            source.note("Records entered by hand were left out.")
        elif not (label and _is_dated(start) and _is_dated(end)):
            source.warn(f"Left out the damaged sleep record in line {line}.")
        else:
            origin, zone = plain_name(attributes.get("sourceName")), metadata.get("HKTimeZone", "")
            yield _Sample(line, sys.intern(origin), start, end, sys.intern(label), sys.intern(zone))


def _is_dated(text: str) -> bool:
    stamp = split_stamp(text)
    return stamp is not None and bool(stamp.date)


def _sleep(
    source: Source, samples: list[_Sample], times: Times, duration: FloatArray, rows: IntArray
) -> Recording:
    samples, times, duration = [samples[row] for row in rows], taken(times, rows), duration[rows]
    labels, lines = [sample.label for sample in samples], [sample.line for sample in samples]
    labelled = label_rows(source, labels, codes=CODES, lines=lines)
    first = int(np.argmin(times.seconds))
    onset = times.seconds - times.seconds[first]
    # Some apps write a night as one record of sleep, and its stages or wakes on top of that.
    undivided = labelled.stage == SLEEP
    base, top = (
        make_spans(source, onset[layer], duration[layer], labelled.take(layer))
        for layer in (np.flatnonzero(undivided), np.flatnonzero(~undivided))
    )
    spans = laid_over(base, top)
    if sum((s.end - s.onset).sum() for s in (base, top)) > (spans.end - spans.onset).sum() + 60:
        source.note("Where a stage or wake lies on unspecified sleep, the former holds.")
    return in_zone(sleep_period(moment_at(times, first), spans), _local_zone(source, samples))


def _local_zone(source: Source, samples: list[_Sample]) -> dt.tzinfo | None:
    for name in dict.fromkeys(sample.zone for sample in samples if sample.zone):
        try:
            return find_zone(name)
        except ValueError:
            source.note(f"The time zone {quoted(name)} is unknown and was not used.")
    if source.options.zone is None:
        source.warn(
            "Some nights name no time zone and keep the offset of the export's day, which can "
            "differ from that night's. Set `timezone` if the reference's times have no offset."
        )
    return source.options.zone


FORMAT = Format("apple", "Apple Health", detect, read)
