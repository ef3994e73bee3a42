"""Each device's main findings in plain words, from stated rules over a run's tables.

A rule says only what the intervals support, and never a cause. docs/report.md states them all.
"""

from collections import defaultdict

import pandas as pd

from ...reports.results import Results
from ..store.run import Run
from . import epochs, home, measures, nightly, nights, probabilities, rates
from .finding import Finding, Rule

FEWEST, MOST = 3, 5
# In the order in which a device's findings are given, concerns before the others.
RULES: tuple[Rule, ...] = (
    epochs.missed_stage,
    measures.biases,
    nightly.diagnoses,
    nights.lost_data,
    nights.shifted_clocks,
    rates.concerns,
    probabilities.miscalibration,
    nights.outliers,
    epochs.groups,
    measures.groups,
    nightly.effects,
    measures.trend,
    epochs.agreement,
    measures.summary,
    rates.summaries,
    home.summaries,
    nights.completeness,
)
# What the rules read, besides NIGHT_SCORES.
TABLES = (
    *("nights", "reference_nights", "agreement", "agreement_by_group", "trends"),
    *("agreement_as_reported", "diagnosis", "effects"),
    *("confusion", "epoch_agreement", "epoch_agreement_by_group"),
    *("calibration", "vitals", "vitals_best", "measure_summary", "questionnaire"),
)
NIGHT_SCORES = """
    SELECT device, night, scheme, stage, kappa, accuracy
    FROM night_agreement WHERE stage = 'ALL'"""


def findings_table(run: Run) -> pd.DataFrame:
    """The table `findings` of a run whose other tables are written."""
    tables = {name: run.tables[name] for name in TABLES if name in run.tables}
    if "night_agreement" in run.tables:
        tables["night_agreement"] = run.sql(NIGHT_SCORES)
    return findings_in(Results(run.about, tables))


def findings_in(results: Results) -> pd.DataFrame:
    """Up to five concerns a device, filled up to three with its plain results."""
    found: dict[str, list[Finding]] = defaultdict(list)
    for rule in RULES:
        for finding in rule(results):
            found[finding.device].append(finding)
    chosen = []
    for name in dict.fromkeys([*results.device_names, *found]):
        concerns = [each for each in found[name] if each.concern][:MOST]
        plain = [each for each in found[name] if not each.concern]
        chosen += concerns + plain[: max(FEWEST - len(concerns), 0)]
    types = dict.fromkeys(Finding._fields, "str") | {"concern": "bool"}
    return pd.DataFrame(chosen, columns=list(Finding._fields)).astype(types)
