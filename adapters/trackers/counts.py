"""Activity counts of any epoch length, summed to minutes and scored."""

import numpy as np

from ...metrics.actigraphy import cole_kripke, sadeh
from ...metrics.arrays import FloatArray
from ...metrics.stages import STAGE_NAMES
from ..errors import quoted, suggestion
from ..recording import Recording
from ..source import Source
from ..stages.spans import Labelled, make_spans
from ..time.times import Times
from ..values.labels import name_key
from .clocks import moment_at
from .periods import later_moment, no_sleep

_METHODS = {"cole-kripke": cole_kripke, "sadeh": sadeh}


def scored_counts(
    source: Source, times: Times, counts: FloatArray, epoch_s: float | None
) -> list[Recording]:
    """One continuous recording. Missing counts are NaN; `epoch_s` is the one the file states."""
    method = _method(source)
    if not len(counts):
        return no_sleep(source)
    first = int(np.argmin(times.seconds))
    onset, counts = _distinct(source, times.seconds - times.seconds[first], counts)
    epoch_s = _epoch_s(source, onset, epoch_s)
    # Shorter epochs are summed to the clock's minutes, where they fit into them.
    lead = times.seconds[first] % 60 if times.seconds[first] % epoch_s == 0 else 0.0
    minutes, index, rows = np.unique((onset + lead) // 60, return_inverse=True, return_counts=True)
    sums = np.bincount(index, counts)
    whole = (rows == 60 // epoch_s) & ~np.isnan(sums)
    if not whole.all():
        source.note(f"Left out {np.count_nonzero(~whole)} minutes whose counts are incomplete.")
    minutes, sums = minutes[whole], sums[whole]
    if not len(minutes):
        return no_sleep(source, "It has no whole minute of counts.")
    stretches = np.split(sums, np.flatnonzero(np.diff(minutes) > 1) + 1)
    stage = np.concatenate([_METHODS[method](stretch) for stretch in stretches])
    source.note(
        f"The file holds counts: somnobench scored axis 1 by {method.title()} in 60 s epochs. "
        "Non-wear is not detected and scores as sleep."
    )
    labelled = Labelled(np.array(STAGE_NAMES, dtype=object)[stage], stage, None)
    spans = make_spans(source, (minutes - minutes[0]) * 60, 60, labelled)
    start = later_moment(moment_at(times, first), minutes[0] * 60 - lead)
    return [Recording(spans, start, scheme="sleep-wake")]


def _method(source: Source) -> str:
    wanted = source.options.method or "cole-kripke"
    for name in _METHODS:
        if name_key(name) == name_key(wanted):
            return name
    raise source.error(f"unknown method {quoted(wanted)}.", suggestion(wanted, _METHODS))


def _distinct(source: Source, onset: FloatArray, counts: FloatArray) -> tuple[FloatArray, ...]:
    if (np.abs(counts) > 1e9).any() or (counts < 0).any():
        raise source.error("holds impossible counts.", "Export epochs of counts, not raw data.")
    distinct, first, index = np.unique(onset.round(3), return_index=True, return_inverse=True)
    if not np.array_equal(counts[first][index], counts, equal_nan=True):
        raise source.error(
            "has rows of one time with different counts.",
            "A spreadsheet may have dropped the seconds: use the export as it came.",
        )
    if len(distinct) < len(onset):
        source.note("Rows that repeat the same time and counts were counted once.")
    return distinct, counts[first]


def _epoch_s(source: Source, onset: FloatArray, stated: float | None) -> float:
    steps = np.diff(onset)
    epoch_s = source.options.epoch_s or stated or (float(steps.min()) if len(steps) else 60.0)
    if epoch_s < 1 or 60 % epoch_s:
        raise source.error(
            f"has epochs of {epoch_s:g} s, which do not add up to the 60 s that scoring needs.",
            "Export it from ActiLife in epochs of 60 s or a divisor of that.",
        )
    if (steps % epoch_s).any() or (len(steps) and steps.min() != epoch_s):
        raise source.error(
            f"its times do not go up in steps of {epoch_s:g} s, the length of its epochs.",
            "Use the export as it came, or set `epoch_s`.",
        )
    return epoch_s
