"""What `inspect` shows of a rig's night."""

import textwrap
from collections.abc import Iterable

import numpy as np

from ...adapters.errors import listed
from ...adapters.recording import Bed, Start, clock_text, later
from ...metrics.bed.night import BedState
from ...metrics.bed.rest import rest_shares
from ...reports.plain_text import number

_HEAD = 12


def bed_lines(bed: Bed, start: Start) -> list[str]:
    night = bed.night
    seconds = np.bincount(night.state, minlength=len(BedState))
    signal = f"{len(night.state):,} s at {bed.rate_hz:.5g} Hz of {listed(bed.channels)}"
    facts = {"Signal": signal}
    if not night.problem:
        found = night.measures()
        times = (f"{name} {number(found[name], 1)} min" for name in ("TIB", "SOL", "WASO", "TST"))
        facts |= {
            "Entries": _moments(night.entries, start),
            "Exits": _moments(night.exits, start),
            "Measures": f"{', '.join(times)}, SE {number(found['SE'], 1)} %",
            "States": _shares({s.name: 100 * seconds[s] / seconds.sum() for s in BedState}),
        }
    if "rest" in night.series and not night.problem:
        facts["Multiscale"] = _shares(rest_shares(night.series["rest"]))
    facts["Thresholds"] = ", ".join(
        f"{name}={'none' if np.isnan(value) else format(value, '.6g')}"
        for name, value in bed.thresholds.items()
    )
    return [
        line
        for name, text in facts.items()
        for line in textwrap.wrap(
            text, 100, initial_indent=f"{name}:".ljust(_HEAD), subsequent_indent=" " * _HEAD
        )
    ]


def _moments(seconds: Iterable[int], start: Start) -> str:
    texts = [
        f"{at} s" + (f" ({clock_text(later(start, float(at)))})" if start else "") for at in seconds
    ]
    return listed(texts, most=30) or "none seen"


def _shares(percent: dict[str, float]) -> str:
    return ", ".join(f"{name.upper()} {number(share, 1)} %" for name, share in percent.items())
