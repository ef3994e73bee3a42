"""What a criterion's `metric` can name, and the default margins of a comparison."""

from functools import cache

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
