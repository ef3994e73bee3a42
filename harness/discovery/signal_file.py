"""One raw signal on its own, as windows of rates."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from ...adapters.errors import InputError
from ...adapters.options import Options
from ...adapters.source import Note
from ...metrics.vitals.reference import WindowRates
from ..execution.signals import (
    RIG_SIGNALS,
    RMSSD,
    SIGNALS,
    WINDOW_S,
    Counted,
    Rig,
    Windows,
    checked_method,
    measured,
    read_source,
    window_starts,
)
from ..store.tables import write_table_file

_DOUBLED = Note(
    "warning",
    "The published method finds two peaks a breath, so its breathing rate is about twice the "
    "true one. The default method's is not.",
)


def write_rates(path: Path, out: Path, options: Options) -> tuple[pd.DataFrame, list[str]]:
    """Write rates and confidences. Gives the table, and lines on what was assumed and withheld."""
    checked_method(options.method)
    source, notes = read_source(path, options, str(path))
    trim_s = options.trim_s or 0.0
    starts = window_starts(trim_s, source.end)
    if not len(starts):
        raise InputError(
            f"is too short: it lasts {source.end:.1f} s, and the first window would end at "
            f"{trim_s + WINDOW_S:g} s.",
            f"Give a longer recording, or check `rate_hz`{' and `trim_s`' * bool(trim_s)}.",
            str(path),
        )
    found, confidence = measured(source, starts)
    rates = dict.fromkeys(RIG_SIGNALS, np.full(len(starts), np.nan))
    rates |= {signal: own.rate for signal, own in found.items()}
    if isinstance(source, Counted) and RMSSD in source.series:
        _, long, lengths = Windows.of(RMSSD, np.zeros(len(starts), dtype=np.int64), starts)
        found[RMSSD] = source.of(RMSSD, long, lengths)
        held = np.repeat(found[RMSSD].rate, np.rint(lengths / WINDOW_S).astype(int))
        rates[RMSSD] = np.append(held, np.full(len(starts) - len(held), np.nan))
    sure = {
        f"{signal}_confidence": np.round(confidence.get(signal, np.nan), 3)
        for signal in RIG_SIGNALS
    }
    table = pd.DataFrame({"start_s": starts + options.offset_s} | rates | sure)
    write_table_file(table, out, source=path)
    if isinstance(source, Rig) and source.method == "published":
        notes = [*notes, _DOUBLED]
    lines = [f"{note.level}: {note.message}" for note in notes]
    return table, lines + [_tally(signal, rates) for signal, rates in found.items()]


def _tally(signal: str, rates: WindowRates) -> str:
    withheld = Counter(reason for reason in rates.reason if reason)
    line = (
        f"{SIGNALS[signal]}: {len(rates.rate) - withheld.total():,} of {len(rates.rate):,} windows"
    )
    reasons = ", ".join(f"{reason} {count:,}" for reason, count in withheld.most_common())
    return f"{line}; withheld: {reasons}" if withheld else line
