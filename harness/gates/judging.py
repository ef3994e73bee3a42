"""From findings to verdicts. Withholding, dropping or coarsening must never earn a pass."""

from collections.abc import Iterator
from math import isfinite, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...adapters.errors import InputError
from ...metrics.unseen import LEAST_SUBJECTS
from ...metrics.verdicts import (
    FAIL,
    INCONCLUSIVE,
    PASS,
    Interval,
    Range,
    overall,
    rescaled,
    subjects_to_settle,
    verdict,
)
from ..analyses.estimates import COUNTS, DATA_LOSS, Finding, Shortfall
from .criteria import Criteria, Criterion, no_criterion, placed
from .evidence import Evidence
from .runs import devices_of

MISSING_SHARE = 0.1  # of nights or windows; more needs a criterion that allows it
_FEWEST_TO_FAIL = 3
_SCOPE = ("scheme", "aggregate", "reference", "group_by", "group", "threshold", "covariate")
_TEXT = (*_SCOPE, "note", "source", "assume", "second_basis", "decided_by")

# What kept a row from passing, in `decided_by`.
INTERVAL, SECOND_BASIS, FEW, UNSEEN = "interval", "second_basis", "few_subjects", "unseen_subjects"
GAPS, MISSING, DOUBT = "gaps", "missing", "doubt"


class Asked(NamedTuple):
    number: int
    criterion: Criterion
    device: str
    metric: str
    finding: Finding


def ask(evidence: Evidence, loaded: Criteria, only: str | None) -> list[Asked]:
    run = evidence.cohort.run
    devices, found = devices_of(run, only), []
    for number, criterion in enumerate(loaded.criteria, 1):
        try:
            own = devices_of(run, criterion.device)
            found += [
                Asked(number, criterion, device, metric, finding)
                for device in devices
                if device in own
                for metric, finding in evidence.findings(criterion, device)
            ]
        except InputError as error:
            raise placed(error, loaded, number) from None
    if not found:
        raise no_criterion(loaded)
    return found


def verdicts_of(asked: list[Asked], doubted: set[str]) -> pd.DataFrame:
    """One row each. No row of a `doubted` device passes."""
    passed = [
        each
        for each in asked
        if each.criterion.named.column in (DATA_LOSS, "coverage")
        and verdict(deciding(each.finding, each.criterion.allowed), each.criterion.allowed) == PASS
    ]
    found = [_row(each, passed, doubted=each.device in doubted) for each in asked]
    return pd.DataFrame(found).astype(dict.fromkeys(_TEXT, "str") | {"more_subjects": "Int64"})


def deciding(finding: Finding, allowed: Range, more: int = 0) -> Interval:
    """The range that decides: an interval that fails, or else all that a pass must hold.

    With `more`, as it would be with so many more subjects.
    """
    bases = _bases(finding)
    intervals = [_interval(each, more) for each in bases]
    for each, found in zip(bases, intervals, strict=True):
        if each.subjects + more >= _FEWEST_TO_FAIL and verdict(found, allowed) == FAIL:
            return found
    if np.isnan(intervals).any() or min(each.subjects for each in bases) + more < LEAST_SUBJECTS:
        return Interval(finding.found.value)
    return _span(finding, intervals + [b.guard(b.subjects + more) for b in bases if b.guard])


def _bases(finding: Finding) -> list[Finding]:
    return [finding, finding.second[1]] if finding.second else [finding]


def _interval(finding: Finding, more: int) -> Interval:
    if not more:
        return finding.found
    if finding.interval_with:
        return finding.interval_with(finding.subjects + more)
    return rescaled(finding.found, finding.subjects, finding.subjects + more)


def _span(finding: Finding, ranges: list[Interval]) -> Interval:
    return Interval(finding.found.value, min(r.low for r in ranges), max(r.high for r in ranges))


def _row(asked: Asked, passed: list[Asked], *, doubted: bool) -> dict[str, Any]:
    criterion, finding, allowed = asked.criterion, asked.finding, asked.criterion.allowed
    bases, is_exact = _bases(finding), criterion.named.column in COUNTS
    first, last = (verdict(each.found, allowed) for each in (bases[0], bases[-1]))
    whole = Interval() if is_exact else deciding(finding, allowed)
    result = overall([first, last]) if is_exact else verdict(whole, allowed)
    notes, cause, more = [each.note for each in bases], None, None
    if result != PASS:
        cause = INTERVAL if first == result else SECOND_BASIS if last == result else UNSEEN
        subjects = min(each.subjects for each in bases)
        defined = not np.isnan([each.found for each in bases]).any()
        if result == INCONCLUSIVE and defined:
            more = subjects_to_settle(lambda size: deciding(finding, allowed, size), 0, allowed)
            if subjects < LEAST_SUBJECTS:
                cause = FEW
                notes.append(f"a pass needs at least {LEAST_SUBJECTS} subjects")
            elif more is None:
                notes.append("the estimate is so near the bound that no study would settle it")
    if result != FAIL and (bars := list(_bars(asked, passed))):
        result, cause, more = INCONCLUSIVE, bars[0][0], None
        notes += [text for _, text in bars]
    if result == PASS and doubted:
        result, cause = INCONCLUSIVE, DOUBT
        notes.append("it would pass but for an open doubt")
    support = min((each.support for each in bases), key=lambda own: own[:2])
    second = bases[-1].found if finding.second else Interval()
    held, behind = whole if result != FAIL else Interval(), finding.behind_gaps or Interval()
    return {
        "criterion": asked.number,
        "device": asked.device,
        "metric": asked.metric,
        "requirement": criterion.requirement,
        "verdict": result,
        **finding.found._asdict(),
        "unit": criterion.named.unit,
        "exact": is_exact,
        "at_least": allowed.least if isfinite(allowed.least) else nan,
        "at_most": allowed.most if isfinite(allowed.most) else nan,
        "subjects": int(support.subjects),
        "more_subjects": more,
        **{key: finding.scope.get(key) for key in _SCOPE},
        "note": "; ".join(dict.fromkeys(filter(None, notes))) or None,
        "source": criterion.source,
        "nights": int(support.nights),
        "hours": float(support.hours),
        "tolerance": nan if criterion.tolerance is None else criterion.tolerance,
        "assume": criterion.assume,
        "second_basis": finding.second[0] if finding.second else None,
        **{f"second_{key}": value for key, value in second._asdict().items()},
        "guarded_low": held.low,
        "guarded_high": held.high,
        "filled_low": behind.low,
        "filled_high": behind.high,
        "decided_by": cause,
    }


def _bars(asked: Asked, passed: list[Asked]) -> Iterator[tuple[str, str]]:
    """What stands in the way of a pass, whatever the number of subjects."""
    finding, allowed = asked.finding, asked.criterion.allowed
    for shortfall in finding.shortfalls:
        most = max([MISSING_SHARE, *_allowances(asked, shortfall, passed)])
        if shortfall.share > most + 1e-9:
            text = f"{shortfall.text}, and at most {100 * most:.3g} % may be missing"
            if shortfall.excused_by:
                text += f" unless a passed `{shortfall.excused_by[0]}` criterion allows more"
            yield MISSING, text
            return
    if verdict(deciding(finding, allowed), allowed) != PASS:
        return
    if _leaves(finding.behind_gaps, allowed):
        yield GAPS, "the device's gaps could hide a failure"
    for shortfall in finding.shortfalls:
        excused = shortfall.share <= max(_allowances(asked, shortfall, passed), default=0) + 1e-9
        if _leaves(shortfall.if_wrong, allowed) and not excused:
            text = f"{shortfall.text}, which could hide a failure"
            if shortfall.excused_by:
                text += f" (a passed `{shortfall.excused_by[0]}` criterion accepts that)"
            yield MISSING, text


def _leaves(possible: Interval | None, allowed: Range) -> bool:
    return bool(possible and not np.isnan(possible).any() and verdict(possible, allowed) != PASS)


def _allowances(asked: Asked, shortfall: Shortfall, passed: list[Asked]) -> Iterator[float]:
    """The shares that the device's passed criteria of coverage and data loss let it lack."""
    for other in passed:
        scope = other.finding.scope
        fits = all(asked.finding.scope.get(key) == scope[key] for key in scope.keys() & _SCOPE)
        fits |= other.criterion.group is None and other.criterion.reference is None
        if fits and other.device == asked.device and other.metric in shortfall.excused_by:
            least, most = other.criterion.allowed
            if isfinite(share := most if other.metric == DATA_LOSS else 1 - least):
                yield share
