"""Verdicts in words: the same on a page, at the prompt, in JUnit and in pytest."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..formatting import DASH, MINUS, Shown, counted, listing, missing, number
from ..results import Row

CHECKS = {"pass": "within", "fail": "worse", "inconclusive": "inconclusive"}
_CERTIFICATE = {"pass": "Passed", "fail": "Failed", "inconclusive": "Inconclusive"}
_COMPARISON = {"pass": "No regression", "fail": "Regression", "inconclusive": "Inconclusive"}
_MOST_DIGITS = 8


def scope(row: Row) -> str:
    parts = [row[key] for key in ("scheme", "aggregate") if not missing(row.get(key))]
    if not missing(row["reference"]):
        parts.append(f"against {row['reference']}")
    if not missing(row.get("group_by")):
        parts.append(f"{row['group_by']} = {row['group']}")
    if row.get("basis") == "all" and not row["metric"].endswith("coverage"):
        parts.append("gaps as errors")
    return ", ".join(parts)


def criterion_title(row: Row) -> str:
    return f"{check_title(row)} {row['requirement']}"


def check_title(row: Row) -> str:
    return row["metric"] + (f" ({scope(row)})" if scope(row) else "")


def _shown(values: list[float], bounds: list[float], digits: int, *, signed: bool = False) -> Shown:
    """With the digits that it takes to show on which side of each bound the interval ends."""

    def misleads(digits: int) -> bool:
        pairs = [(end, b) for end in values[1:] for b in bounds if not missing(end + b)]
        return any((round(e, digits) - b) * (e - b) <= 0 and e != b for e, b in pairs)

    digits = next((d for d in range(digits, _MOST_DIGITS) if not misleads(d)), _MOST_DIGITS)
    value, low, high = (number(each, digits, signed=signed) for each in values)
    return Shown(value, "" if DASH in (low, high) else f"[{low}, {high}]")


def digits(row: Row) -> int:
    return 1 if row["unit"] == "min" else 2 if row["unit"] else 3


def estimate_of(row: Row) -> Shown:
    if row["exact"]:
        return Shown(number(row["value"]))
    values = [row[key] for key in ("value", "low", "high")]
    return _shown(values, [row["at_least"], row["at_most"]], digits(row))


def change_of(row: Row) -> Shown:
    values = [row[key] for key in ("change", "low", "high")]
    return _shown(values, [allowed_change(row)], digits(row), signed=True)


def allowed_change(row: Row) -> float:
    return -row["margin"] if row["higher_is_better"] else row["margin"]


def remark(row: Row) -> str:
    parts = [] if missing(row["note"]) else [row["note"]]
    if not missing(row.get("more_subjects")):
        parts.insert(0, f"about {counted(row['more_subjects'], 'more subject')} would settle it")
    return "; ".join(parts)


def finding(row: Row) -> str:
    return _line(_with_unit(estimate_of(row), row), remark(row))


def change(row: Row) -> str:
    if not (shown := change_of(row)).defined:
        return remark(row)
    before, after = (number(row[side], digits(row)) for side in ("baseline", "candidate"))
    margin = f"margin {allowed_change(row):+g}"
    return _line(f"{before} to {after}: {_with_unit(shown, row)}, {margin}", remark(row))


def _with_unit(shown: Shown, row: Row) -> str:
    return " ".join(filter(None, [shown.value, shown.interval, row["unit"]])) * shown.defined


def _line(*parts: str) -> str:
    """For terminals and logs, which may not have the typographic minus."""
    return "; ".join(filter(None, parts)).replace(MINUS, "-")


def _tally(verdicts: pd.Series, noun: str, *words: str) -> str:
    counts = [int((verdicts == verdict).sum()) for verdict in ("fail", "inconclusive", "pass")]
    parts = [f"{count:,} {word}" for count, word in zip(counts, words, strict=True) if count]
    return f"of {counted(len(verdicts), noun)}, {listing(parts)}."


def certificate_answer(about: Mapping[str, Any], verdicts: pd.DataFrame) -> tuple[str, str]:
    words = "failed", "could not be settled", "passed"
    return _CERTIFICATE[about["verdict"]], _tally(verdicts["verdict"], "requirement", *words)


def comparison_answer(about: Mapping[str, Any], checks: pd.DataFrame) -> tuple[str, str]:
    words = "showed worse than the margin", "could not be settled", "stayed within the margin"
    return _COMPARISON[about["verdict"]], _tally(checks["verdict"], "check", *words)


def cautions(about: Mapping[str, Any]) -> list[str]:
    """What a reader of a certificate must know beside its verdicts."""
    found = []
    for name, device in about["devices"].items():
        if device["clock_fitted"]:
            found.append(
                f"The clock of {name} was fitted to the reference (`align = auto`), so it agrees "
                "better here than it would in use."
            )
        if lost := device["nights"] - device["included"]:
            found.append(
                f"For {name}, {lost:,} of {counted(device['nights'], 'night')} could not be used. "
                "Only `coverage` and `data_loss` count these."
            )
    if about["not_judged"]:
        found.append(f"Not judged: {listing(about['not_judged'], 10)}.")
    if about["warnings"]:
        found.append(
            f"The run gave {counted(about['warnings'], 'warning')}: see `tables/notes.csv`."
        )
    return found
