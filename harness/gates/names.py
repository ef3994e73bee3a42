"""What a criterion's `metric` can name, and the default margins of a comparison."""

from collections.abc import Mapping
from functools import cache
from math import inf
from typing import Any

from ...adapters.errors import InputError, quoted, suggestion
from ...metrics.stages import SCHEMES
from ..analyses import ANALYSES
from ..analyses.interface import Metric

STAGES = tuple(dict.fromkeys(stage.name for scheme in SCHEMES.values() for stage in scheme.stages))

# How much worse a candidate may be. Our choices: docs/gates.md gives the reasons.
DEFAULT_MARGINS = {
    "kappa": 0.02,
    "accuracy": 0.02,
    **{f"{stage}.sensitivity": 0.05 for stage in STAGES},
    "coverage": 0.02,
    "TST.mae": 5.0,
    "SE.mae": 1.0,
    "WASO.mae": 5.0,
    "SOL.mae": 5.0,
    "hr.mae": 1.0,
    "rr.mae": 0.5,
    "hr.coverage": 0.05,
    "rr.coverage": 0.05,
}


@cache
def metrics() -> dict[str, Metric]:
    return {name: own for analysis in ANALYSES for name, own in analysis.metrics().items()}


def checked_margins(table: Mapping[str, Any], file: str) -> dict[str, float]:
    """The [margins] of a criteria file, by metric. Raises InputError on a faulty one."""
    given: dict[str, Any] = {}
    for key, value in table.items():  # TOML reads TST.mae without quotes as a table
        inner = isinstance(value, dict)
        given |= {f"{key}.{name}": each for name, each in value.items()} if inner else {key: value}
    known = [*DEFAULT_MARGINS, "sensitivity"]
    for name, value in given.items():
        if name not in known:
            raise InputError(
                f"unknown margin {quoted(name)}.", suggestion(name, known), file, "[margins]"
            )
        most = inf if name.endswith(".mae") else 1
        if type(value) not in (int, float) or not 0 <= value <= most or value == inf:
            raise InputError(
                f"{name} cannot be {quoted(value)}.",
                "Give how much worse the candidate may be, as 0 or more; write 5 % as 0.05.",
                file,
                "[margins]",
            )
    if (every := given.pop("sensitivity", None)) is not None:
        given = {f"{stage}.sensitivity": every for stage in STAGES} | given
    return {name: float(value) for name, value in given.items()}
