"""Names of measures that a study brings itself."""

from ...adapters.errors import quoted, suggestion
from ...metrics.diagnosis import INDICES
from ...metrics.measures import MEASURES
from .spelling import one_slip_apart


def may_be_measure(name: str) -> bool:
    """One of ours, or far enough from all of them not to be a slip. Only a run can tell more."""
    if name in MEASURES or name in INDICES:
        return True
    near = (own for own in MEASURES if len(own) > 2 and one_slip_apart(name.upper(), own))
    return bool(name) and name.upper() not in {*MEASURES, *INDICES} and not any(near)


def check_measure(name: str) -> None:
    if not may_be_measure(name):
        raise ValueError(
            f"unknown measure {quoted(name)}. {suggestion(name, [*MEASURES, *INDICES])}"
        )
