"""Findings on a model's probabilities."""

from collections.abc import Iterator

from ...reports.formatting import percent
from ...reports.results import Results
from .finding import Finding, span

NOTABLE = 0.05


def miscalibration(results: Results) -> Iterator[Finding]:
    for row in results.rows("calibration", stage="ALL"):
        if row["ece_low"] > NOTABLE:
            size = f"{percent(row['ece'], 0)} points on average"
            text = f"The probability that it states for its choice is off by {size}"
            interval = span(100 * row["ece_low"], 100 * row["ece_high"])
            yield Finding(row["device"], "calibration", f"{text}{interval}.")
