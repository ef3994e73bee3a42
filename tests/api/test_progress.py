"""`progress` is a function, which many libraries take as a flag."""

import numpy as np

import somnobench as sb


def test_true_is_the_usual_progress():
    night = np.repeat(["W", "N2"], 400)
    run = sb.validate(sb.pair(night, {"ring": np.roll(night, 1)}), report=False, progress=True)
    assert run.nights["status"].tolist() == ["included"]
