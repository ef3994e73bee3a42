"""A candidate's run against a baseline's."""

import datetime as dt
import shutil
from dataclasses import dataclass
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ...adapters.errors import InputError, listed
from ...metrics.noninferiority import Check, noninferiority
from ...metrics.verdicts import FAIL, TAIL, overall
from ...reports.formatting import counted
from ...reports.results import rows, where
from ...reports.verdicts import wording
from ..store.database import connect
from ..store.records import published
from ..store.run import Run
from ..store.tables import arrow, records, write_csv
from .criteria import Criteria, load_criteria
from .hashes import require_intact, results_hash
from .junit import Case, write_junit
from .names import DEFAULT_MARGINS, metrics
from .paired_stages import common_reference, pair_stages
from .paired_vitals import pair_vitals
from .pairs import ALL, Paired, Side
from .runs import RunLike, as_run, clock_was_fitted, devices_of, exclusions_of

KIND = "comparison"
_CHECKS = [
    *("device", "metric", "basis", "verdict", "baseline", "candidate", "change", "low", "high"),
    *("margin", "higher_is_better", "unit", "p_value", "p_holm", "nights", "subjects"),
    *("scheme", "reference", "note"),
]
_NIGHTS = [
    *("device", "night", "subject", "signal", "reference", "status", "reason", "epochs_changed"),
    *(
        f"{side}_{name}"
        for name in ("coverage", "kappa", "TST_error", "mae")
        for side in ("baseline", "candidate")
    ),
]


@dataclass(frozen=True)
class Comparison:
    checks: pd.DataFrame
    nights: pd.DataFrame
    hypnograms: dict[str, dict[str, Any]]  # by device and night: reference, baseline, candidate
    about: dict[str, Any]  # as at the top of comparison.json

    @property
    def verdict(self) -> str:
        return self.about["verdict"]


def compare(
    baseline: RunLike,
    candidate: RunLike,
    out: str | PathLike[str] | None = None,
    *,
    criteria: str | PathLike[str] | None = None,
    device: str | None = None,
) -> pd.DataFrame:
    """Test a candidate's run against a baseline's, each a Run or its folder: one row a check.

    The whole's verdict, "pass", "fail" (a regression) or "inconclusive", is in `attrs["verdict"]`.
    With `out`, the report is written there. Raises InputError on bad input.
    """
    comparison = compare_runs(baseline, candidate, criteria=criteria, device=device)
    if out is not None:
        write_comparison(comparison, Path(out))
    comparison.checks.attrs["verdict"] = comparison.verdict
    return comparison.checks


def compare_runs(
    baseline: RunLike,
    candidate: RunLike,
    *,
    criteria: str | PathLike[str] | None = None,
    device: str | None = None,
) -> Comparison:
    old, new = as_run(baseline), as_run(candidate)
    loaded = None if criteria is None else load_criteria(criteria)
    for run in (old, new):
        require_intact(run, ".parquet")  # git may rewrite the line ends of a committed baseline
    matches = _matches(old, new, device)
    reference, notes = common_reference(old, new)
    pairs = {name: Paired() for name in matches}
    for name, other in matches.items():
        if other is not None:
            sides = Side(old, name), Side(new, other)
            pair_stages(pairs[name], *sides, reference, loaded.scheme if loaded else None)
            pair_vitals(pairs[name], *sides)
            pairs[name].notes += _remarks(pairs[name], *sides)
    missing = [name for name, other in matches.items() if other is None]
    checks = _checks(pairs, missing, DEFAULT_MARGINS | (loaded.margins if loaded else {}))
    if loaded and not loaded.margins:
        notes.append("The criteria file has no [margins]: the defaults apply.")
    if device is None and (extra := len(set(devices_of(new)) - set(matches.values()))):
        notes.append(
            f"The baseline lacks {counted(extra, 'device')} of the candidate: not compared."
        )
    about = _about(old, new, loaded) | {
        "verdict": overall(checks["verdict"]),
        "notes": notes,
        "devices": {
            name: {"candidate": matches[name], "scheme": own.scheme, "notes": own.notes}
            for name, own in pairs.items()
        },
    }
    hypnograms = {name: own.hypnograms for name, own in pairs.items()}
    return Comparison(checks, _nights(pairs, matches, new), hypnograms, about)


def _matches(baseline: Run, candidate: Run, only: str | None) -> dict[str, str | None]:
    """For each device of the baseline, the candidate's; None where that lacks it."""
    ours, theirs = devices_of(baseline, only), devices_of(candidate)
    if len(devices_of(baseline)) == len(theirs) == 1:
        return {ours[0]: theirs[0]}
    if not set(devices_of(baseline)) & set(theirs):
        raise InputError(
            f"no device has the same name in the baseline ({listed(ours)}) "
            f"and the candidate ({listed(theirs)}).",
            "Give a device the same name in both studies.",
        )
    return {name: name if name in theirs else None for name in ours}


def _remarks(paired: Paired, baseline: Side, candidate: Side) -> list[str]:
    remarks = [
        f"The {role}'s clock was fitted to the reference (align = auto), which flatters it."
        for role, side in (("baseline", baseline), ("candidate", candidate))
        if clock_was_fitted(*side)
    ]
    if lost := len({n for own in paired.nights for n in where(own, status="lost")["night"]}):
        remarks.append(f"The candidate lost {counted(lost, 'night')} that the baseline had.")
    if not paired.series:
        remarks.append("The baseline has no usable night with stages or rates: not compared.")
    return remarks


def _checks(
    pairs: dict[str, Paired], missing: list[str], margins: dict[str, float]
) -> pd.DataFrame:
    labels, checks = [], []
    for device, paired in pairs.items():
        for metric, basis, baseline, candidate, subjects, scheme, reference in paired.series:
            margin, higher = margins[metric], not metric.endswith(".mae")
            checks.append(Check(baseline, candidate, subjects, margin, higher))
            labels.append(
                {"device": device, "metric": metric, "basis": basis, "scheme": scheme}
                | {"reference": reference, "unit": metrics()[metric].unit}
                | {"margin": margin, "higher_is_better": higher}
            )
    tested = zip(labels, rows(noninferiority(checks)) if checks else [], strict=True)
    found = [label | row | {"note": _why_unsettled(row)} for label, row in tested]
    found += [
        {"device": device, "metric": "coverage", "basis": ALL, "verdict": FAIL, "unit": ""}
        | {"margin": margins["coverage"], "higher_is_better": True, "nights": 0, "subjects": 0}
        | {"note": "the candidate's run lacks this device"}
        for device in missing
    ]
    if not found:
        raise InputError(
            "the baseline has no stages or rates with a reference, so nothing can be compared.",
            "Give runs of a study with a reference.",
        )
    text = dict.fromkeys(("scheme", "reference", "note"), "str")
    return pd.DataFrame(found, columns=_CHECKS).astype(text)


def _why_unsettled(row: dict[str, Any]) -> str | None:
    if not row["nights"]:
        return "no night has it for both"
    if pd.isna(row["low"]):
        return "one subject gives no interval"
    if row["p_value"] < TAIL <= row["p_holm"]:
        return "beyond the margin on its own, but not once all checks are allowed for"
    return None


def _nights(pairs: dict[str, Paired], matches: dict[str, str | None], new: Run) -> pd.DataFrame:
    found = []
    for device, paired in pairs.items():
        theirs = rows(where(exclusions_of(new), device=matches[device]))
        reasons = {row["night"]: row["reason"] for row in theirs}
        for row in (row for table in paired.nights for row in rows(table)):
            reason = reasons.get(
                row["night"], "absent from the candidate's run, or withheld too much"
            )
            found.append(
                row | {"device": device, "reason": reason if row["status"] == "lost" else None}
            )
    kinds = {"reference": "str", "reason": "str", "epochs_changed": "Int64"}
    return pd.DataFrame(found, columns=_NIGHTS).astype(kinds)


def _about(baseline: Run, candidate: Run, criteria: Criteria | None) -> dict[str, Any]:
    return {
        "simulated": baseline.about["simulated"] or candidate.about["simulated"],
        "date": dt.date.today().isoformat(),
        "version": version("somnobench"),
        "criteria": criteria and {"name": criteria.name, "sha256": criteria.sha256},
    } | {
        role: {"study": run.about["name"], "date": run.about["date"], "sha256": results_hash(run)}
        for role, run in (("baseline", baseline), ("candidate", candidate))
    }


def write_comparison(comparison: Comparison, out: Path) -> Path:
    """Write comparison.html, .md, .json, .xml (JUnit) and two CSV files; give the page's path."""
    from ...reports.verdicts.comparison import comparison_page, comparison_summary

    about, checks, nights = comparison.about, comparison.checks, comparison.nights
    cases = [
        Case(row["device"], wording.check_title(row), row["verdict"], wording.change(row))
        for row in rows(checks)
    ]
    content = about | {"checks": records(checks), "nights": records(nights)}
    with published(out, KIND, content) as work, connect() as database:
        texts = {
            "html": comparison_page(about, checks, nights, comparison.hypnograms, work / "figures"),
            "md": comparison_summary(about, checks),
        }
        shutil.rmtree(work / "figures", ignore_errors=True)  # the page holds them
        for kind, text in texts.items():
            (work / f"{KIND}.{kind}").write_text(text, encoding="utf-8", newline="\n")
        write_junit("somnobench compare", cases, work / f"{KIND}.xml")
        write_csv(database, arrow(checks), work / f"{KIND}.csv")
        write_csv(database, arrow(nights), work / f"{KIND}-nights.csv")
    return out / f"{KIND}.html"
