"""The doubt names the scheme in which kappa is under 0."""

import numpy as np

import somnobench as sb


def test_a_good_kappa_in_five_stages_is_not_called_negative():
    night = np.repeat(["W", "N1", "N2", "N3", "REM"], [40, 40, 400, 160, 160])
    swapped = np.r_[night[40:80], night[:40], night[80:]]
    run = sb.validate(sb.pair(night, {"ring": swapped}), report=False)
    (text,) = run.doubts.query("kind == 'negative_kappa'")["text"]
    assert "-0.05 for all stages of sleep-wake" in text  # (0.9 - 0.905) / (1 - 0.905)
