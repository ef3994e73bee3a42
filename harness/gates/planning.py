"""How many subjects a study needs, from a stated spread or a pilot run's."""

from functools import partial
from math import isfinite

import pandas as pd

from ...adapters.errors import InputError, quoted, suggestion
from ...metrics.measures import MEASURES
from ...metrics.sample_size import Claim, sd_at_most, subjects_needed
from ...metrics.unseen import gross_error
from ...reports.results import rows, where
from .runs import RunLike, as_run, devices_of, table_of

PILOT_CONFIDENCE = 0.8
_CLAIMS: tuple[Claim, ...] = ("bias", "loa")


def plan(
    margin: float, sd: float, bias: float = 0, power: float = 0.8, *, measure: str = "TST"
) -> pd.DataFrame:
    """`subjects` for each `claim`; empty where no study could show it.

    `if_normal` is the number for a criterion with assume = "normal".
    """
    _check_measure(measure)
    for name, value in (("margin", margin), ("sd", sd)):
        if not (isfinite(value) and value > 0):
            raise InputError(f"--{name} cannot be {value:g}.", "Give a number above 0.")
    if not isfinite(bias):
        raise InputError(f"--bias cannot be {bias:g}.", "Give a number.")
    if not 0.5 <= power < 1:
        raise InputError(f"--power cannot be {power:g}.", "Give 0.5 or more and under 1, as 0.8.")
    needed = partial(subjects_needed, margin=margin, sd=sd, bias=bias, wanted=power)
    sizes = {
        name: pd.array([needed(claim, gross=gross) for claim in _CLAIMS], dtype="Int64")
        for name, gross in (("subjects", gross_error(measure)), ("if_normal", 0))
    }
    return pd.DataFrame({"claim": _CLAIMS, "bias": bias, "sd": sd, **sizes, "measure": measure})


def _check_measure(measure: str) -> None:
    if measure not in MEASURES:
        raise InputError(f"unknown measure {quoted(measure)}.", suggestion(measure, MEASURES))


def plan_from_pilot(
    pilot: RunLike,
    measure: str,
    margin: float,
    *,
    bias: float | None = None,
    power: float = 0.8,
    device: str | None = None,
) -> pd.DataFrame:
    """As `plan`, by `device`. `cautious` takes the SD at its upper 80 % confidence bound."""
    run = as_run(pilot)
    _check_measure(measure)
    plans = []
    for name in devices_of(run, device):
        found = rows(where(table_of(run, "agreement"), device=name, measure=measure))
        if not found or found[0]["subjects"] < 2 or not found[0]["sd"] > 0:
            raise InputError(
                f"has no spread of {measure} for {quoted(name)}.",
                "Choose another --device or --measure, or give --sd in place of --pilot.",
                str(run.folder),
            )
        sd, centre = found[0]["sd"], found[0]["bias"] if bias is None else bias
        likely, cautious = (
            plan(margin, spread, centre, power, measure=measure)
            for spread in (sd, sd_at_most(sd, found[0]["subjects"], PILOT_CONFIDENCE))
        )
        plans.append(likely.assign(device=name, cautious=cautious["subjects"]))
    return pd.concat(plans, ignore_index=True)
