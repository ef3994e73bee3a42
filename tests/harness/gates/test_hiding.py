"""Faults that both bases miss once they are blanked or dropped. All devices are SIMULATED."""

import numpy as np
import pandas as pd
import pytest

from somnobench.harness import certify

NIGHTS, EPOCHS = 30, 400
FALSE_WAKINGS = 12


@pytest.fixture(scope="module")
def run(run_of):
    night, epoch = np.indices((NIGHTS, EPOCHS))
    truth = np.where(epoch // 40 % 2, "LIGHT", np.where(epoch // 80 % 2, "REM", "DEEP"))
    truth = np.where((epoch < 70 + night) | (epoch // 4 == 30) | (epoch >= 395), "W", truth)
    good = np.where(epoch == 69 + night, "LIGHT", truth)
    good = np.where((epoch == 124) & (night % 2 == 0), "W", good)
    restless = (epoch >= 150) & (epoch < 150 + 20 * FALSE_WAKINGS) & (epoch % 20 < 3)
    devices = {
        "good": np.where((epoch // 3 == 90) & (night % 3 == 0) | (night == 0), "?", good),
        "restless": np.where(restless, "W", good),
        "restless-blank": np.where(restless, "?", good),
        "early": np.where(epoch < 40, "LIGHT", good),
        "early-blank": np.where(epoch < 40, "?", good),
        "wrecked": np.where((night < 3) & (epoch > 130), "W", good),
        "wrecked-drop": np.where(night < 3, "?", good),
        "stray": np.where((night == 0) & (epoch == 200), "SLEEP", good),
    }
    columns = {"subject": night, "epoch": epoch, "reference": truth} | devices
    table = pd.DataFrame({name: own.ravel() for name, own in columns.items()})
    return run_of(table, accept={"identical": "simulated", "copied_nights": "simulated"})


@pytest.mark.parametrize(
    ("device", "trick", "metric", "required", "cause"),
    [
        ("restless", "blank", "AWAKENINGS.bias", {"within": [-5, 5]}, "gaps"),
        ("restless", "blank", "AWAKENINGS.within", {"tolerance": 5, "at_least": 0.7}, "gaps"),
        ("restless", "blank", "SFI.bias", {"within": [-2, 2]}, "gaps"),
        ("restless", "blank", "WASO_SPT.bias", {"within": [-10, 10]}, "gaps"),
        ("restless", "blank", "SE_SPT.bias", {"within": [-4, 4]}, "gaps"),
        ("early", "blank", "SPT.bias", {"within": [-20, 20]}, "gaps"),
        ("wrecked", "drop", "TST.icc", {"at_least": 0.8}, "missing"),
    ],
)
def test_a_hidden_fault_does_not_pass(run, criteria, device, trick, metric, required, cause):
    found = certify(run, criteria({"metric": metric} | required)).set_index("device")
    assert found["verdict"][["good", "stray", device]].tolist() == ["pass", "pass", "fail"]
    hidden = found.loc[f"{device}-{trick}"]
    assert (hidden["verdict"], hidden["decided_by"]) == ("inconclusive", cause)


def test_filled_gaps_reach_the_awakenings_that_were_blanked(run, criteria):
    found = certify(run, criteria({"metric": "AWAKENINGS.bias", "within": [-5, 5]}))
    found = found.set_index("device")
    assert found["value"]["restless"] == pytest.approx(FALSE_WAKINGS, abs=0.5)
    assert found["filled_high"]["restless-blank"] >= found["value"]["restless"]


@pytest.mark.parametrize("aggregate", ["pooled", "mean"])
def test_lost_nights_count_as_guessed_unless_data_loss_allows_them(run, criteria, aggregate):
    own = {"device": "wrecked-drop"}
    kappa = {"metric": "kappa", "at_least": 0.94, "aggregate": aggregate} | own
    assert "lost 3 of 30 nights, which could hide" in certify(run, criteria(kappa))["note"][0]
    assert certify(run, criteria(kappa | {"at_least": 0.9})).attrs["verdict"] == "pass"
    loss = {"metric": "data_loss", "at_most": 0.3} | own
    assert certify(run, criteria(kappa, loss)).attrs["verdict"] == "pass"
