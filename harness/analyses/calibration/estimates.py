"""The estimates that criteria ask of probabilities."""

from collections.abc import Iterator

from ....metrics.calibration import ALL
from ..cohort import Cohort
from ..estimates import Estimator, Finding, Question, Shortfall, from_tables

COVERAGE = "probabilities.coverage"


def calibration_estimator(cohort: Cohort) -> Estimator:
    """Epochs without probabilities stand in the way of a pass, as lost nights do."""
    plain = from_tables(cohort)

    def findings(asked: Question) -> Iterator[Finding]:
        for finding in plain(asked):
            found = cohort.rows("calibration", finding.scope, device=asked.device, stage=ALL)
            if not found:
                finding.note = "the run has no probabilities for this device"
            elif asked.name != COVERAGE:
                share = 1 - found[0]["coverage"]
                text = f"the device gives no probabilities in {100 * share:.1f} % of the epochs"
                finding.shortfalls.append(Shortfall(share, text, (COVERAGE,)))
            if found:
                finding.scope["scheme"] = found[0]["scheme"]
            yield finding

    return findings
