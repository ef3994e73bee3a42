"""A figure's refusal says what is lacking, and nothing that is untrue of the run."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import somnobench as sb


def test_choices_are_taken_or_refused_for_the_true_reason():
    night = np.repeat(["W", "N2", "REM"], 200)
    table = sb.pair([night] * 3, {"ring": [np.roll(night, 1), np.roll(night, 2), None]})
    run = sb.validate(table.assign(site="a"), options={"group_by": ["site"]}, report=False)
    axes = Figure().subplots()
    run.plot("groups", measure="kappa", ax=axes)
    assert axes.get_title().startswith("Kappa by site")
    for name, choices, said in [
        ("groups", {"measure": "nope"}, "nope by group"),
        ("reported", {}, "TST without a reference"),
        ("hypnogram", {"night": "3"}, "no included night '3' of ring"),
    ]:
        with pytest.raises(sb.InputError, match=said):
            run.plot(name, **choices)
