"""Findings on a diagnosis, and on what the error depends on."""

from collections.abc import Iterator

from ...metrics.paired_tests import ALPHA
from ...reports.formatting import digits_for, number, percent, step_of
from ...reports.labels import measure_unit, measure_word
from ...reports.results import Results
from .finding import Finding, span

FOUND_ENOUGH = 0.8


def diagnoses(results: Results) -> Iterator[Finding]:
    """At the middle threshold of those that have nights on both sides."""
    for device in results.devices:
        rows = [r for r in device.rows("diagnosis") if r["sensitivity"] + r["specificity"] >= 0]
        for row in rows[len(rows) // 2 :][:1]:
            found, cleared = (
                f"{percent(row[name], 0)} %"
                + span(100 * row[f"{name}_low"], 100 * row[f"{name}_high"])
                for name in ("sensitivity", "specificity")
            )
            text = (
                f"At {measure_word(row['measure'], '')} of {row['threshold']:g} or more, it finds "
                f"{found} of such nights, and clears {cleared} of the others."
            )
            poor = min(row["sensitivity_high"], row["specificity_high"]) < FOUND_ENOUGH
            yield Finding(device.name, "diagnosis", text, concern=poor)


def effects(results: Results) -> Iterator[Finding]:
    for device in results.devices:
        rows = [row for row in device.rows("effects") if row["p_holm"] < ALPHA]
        for row in sorted(rows, key=lambda row: row["p_value"])[:1]:
            what = f"Its error in {measure_word(row['outcome'], device.scheme)}"
            digits = digits_for(row)
            size = number(row["estimate"], digits, signed=True)
            size += f" {measure_unit(row['outcome'])}".rstrip()
            size += span(row["low"], row["high"], digits, signed=True)
            what = "Its kappa" if row["outcome"] == "kappa" else what
            yield Finding(device.name, "effect", f"{what} differs by {size} {step_of(row)}.")
