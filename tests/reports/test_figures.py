import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from somnobench.reports.figures import Gallery, Layout
from somnobench.reports.run import bland_altman, hypnograms


def draw(gallery):
    with gallery.figure("A/b", Layout(3, 2, 0.5), title="$\\x\0 夜", subtitle="b") as (
        axes,
        picture,
    ):
        axes.plot([1, 2], "o")
    return picture


def test_the_same_bytes_whatever_the_callers_settings_which_stay_as_they_were(tmp_path):
    gallery = Gallery(tmp_path, formats=("pdf", "png"))
    first = draw(gallery)
    with matplotlib.rc_context({"text.usetex": True, "lines.markersize": 20}):
        before = matplotlib.rcParams.copy()
        second = draw(gallery)
        assert dict.__eq__(matplotlib.rcParams, before)
    assert first.uri == second.uri
    assert (first.file, second.file) == ("a-b.svg", "a-b-2.svg")
    assert (tmp_path / "a-b.pdf").read_bytes() == (tmp_path / "a-b-2.pdf").read_bytes()
    assert (tmp_path / "a-b.png").exists()


@pytest.mark.parametrize(
    ("proportional", "heteroscedastic", "lower", "upper"),
    [
        (True, False, [-4, 16], [6, 26]),
        (False, True, [np.nan, 7 - 2.46 * 9], [np.nan, 7 + 2.46 * 9]),
        (True, True, [np.nan, 21 - 2.46 * 9], [np.nan, 21 + 2.46 * 9]),
    ],
)
def test_regression_limits(proportional, heteroscedastic, lower, upper):
    trend = {"proportional_bias": proportional, "heteroscedastic": heteroscedastic}
    trend |= {"bias_intercept": 1, "bias_slope": 2, "loa_halfwidth": 5}
    trend |= {"spread_intercept": -1, "spread_slope": 1}
    axes = Figure().add_subplot()
    bland_altman._draw_trend(axes, np.array([0.0, 10.0]), 7, trend)
    np.testing.assert_allclose([line.get_ydata() for line in axes.lines[-2:]], [lower, upper])


def test_marks_follow_the_scheme_and_skip_unscored_epochs():
    reference, device = (
        hypnograms._levels(pd.Series(stages), "type2", ["W", "LIGHT", "DEEP"])
        for stages in (["W", "REM", "N2", "N1"], ["LIGHT", "DEEP", "UNSCORED", "LIGHT"])
    )
    steps = pd.DataFrame({"epoch": [41], "lmi_group": ["incorrect_wake"]})
    strips = hypnograms._strips(reference, device, np.arange(40, 44), steps)
    marked = {title: np.flatnonzero(at).tolist() for title, at, _ in strips if at.any()}
    assert marked == {"Mismatch": [0], "Unscored": [2], "Incorrect wake": [1]}
