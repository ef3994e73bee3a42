"""Margins on metrics that cannot be paired night by night, from each run's own estimate."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...metrics.noninferiority import Row, unpaired
from ...metrics.verdicts import Interval
from ..analyses.estimates import Finding
from .criteria import Criterion
from .evidence import Evidence
from .names import better
from .pairs import Side

_SCOPE = ("scheme", "aggregate", "reference", "threshold", "covariate")


def estimate_rows(
    margins: Mapping[str, float], baseline: Side, candidate: Side, scheme: str | None
) -> Iterator[Row]:
    """One for each estimate that the baseline has."""
    if not margins:
        return
    sides = [(Evidence(side.run, scheme), side.device) for side in (baseline, candidate)]
    for metric, margin in margins.items():
        ours, theirs = (_findings(metric, *side) for side in sides)
        for row in _rows(metric, margin, ours, theirs):
            yield {"metric": metric, "margin": margin} | row


def _rows(
    metric: str, margin: float, ours: dict[object, Finding], theirs: dict[object, Finding]
) -> Iterator[Row]:
    for key, before in ours.items():
        if np.isnan(before.found.value):
            continue
        after = theirs.get(key, Finding())
        sides = before.found, after.found
        note = "from each run's own interval, unpaired, and so wide"
        if np.isnan([side.low for side in sides]).all() and before.subjects > 1:
            sides = Interval(*[sides[0].value] * 3), Interval(*[sides[1].value] * 3)
        if all(side.low == side.high for side in sides):
            note = "it has no interval: judged by its value"
        if np.isnan(after.found.value):
            note = "the candidate's run has no value"
        row = unpaired(*sides, min(before.subjects, after.subjects), margin, better(metric))
        yield row | {name: before.scope.get(name) for name in _SCOPE} | {"note": note}


def _findings(metric: str, evidence: Evidence, device: str) -> dict[object, Finding]:
    found = evidence.findings(Criterion(metric=metric, at_least=0), device)
    return {(name, *own.scope.items()): own for name, own in found}
