"""Findings of a study without a reference, which can say only what a device reports."""

from collections.abc import Iterator

from ...reports.formatting import missing, number
from ...reports.results import Results, rows, where
from .finding import Finding, span


def summaries(results: Results) -> Iterator[Finding]:
    for name in results.about.get("home", ()):
        own = rows(where(results.table("measure_summary"), device=name))
        means = {row["measure"]: row["mean"] for row in own}
        if not missing(means.get("SE")):
            text = (
                f"Reports {number(means['TST'])} min of sleep a night on average, "
                f"{number(means['SE'])} % of the time in bed."
            )
            yield Finding(name, "measure", text, concern=False)
    # A device's last row is the pooled one.
    for name, row in {row["device"]: row for row in rows(results.table("questionnaire"))}.items():
        if not missing(row["r_low"]):
            said = "It is open whether its sleep efficiency follows how people rated the night"
            if row["r_high"] < 0 or row["r_low"] > 0:
                side = "lower" if row["r"] < 0 else "higher"
                said = f"Its sleep efficiency is {side} on nights that people rated worse"
            text = f"{said}: r = {number(row['r'], 2)}{span(row['r_low'], row['r_high'], 2)}."
            yield Finding(name, "questionnaire", text, concern=False)
