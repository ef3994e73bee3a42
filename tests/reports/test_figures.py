from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from somnobench.harness.reporting import report_results
from somnobench.metrics.stages import DEEP, LIGHT, N1, N2, REM, UNSCORED, W
from somnobench.reports import fonts
from somnobench.reports.figures import Gallery, Layout
from somnobench.reports.results import NothingToDraw
from somnobench.reports.run import bland_altman, hypnograms
from somnobench.reports.run.plots import FIGURES, plot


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
        hypnograms._levels(hypnograms.row_of_stage("type2")[stages])
        for stages in ([W, REM, N2, N1], [LIGHT, DEEP, UNSCORED, LIGHT])
    )
    strips = hypnograms._strips(reference, device, [{"epoch": 1, "lmi_group": "incorrect_wake"}])
    marked = {title: np.flatnonzero(at).tolist() for title, at, _ in strips if at.any()}
    assert marked == {"Mismatch": [0], "Unscored": [2], "Incorrect wake": [1]}


@pytest.fixture(scope="module")
def results(sri):
    return report_results(sri.run)


def test_a_named_figure_is_drawn_on_the_caller_s_axes(sri, results):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    assert plot("bland_altman", results, right, measure="WASO", device=None) is figure
    nights = sri.run.measures.query("measure == 'WASO'")
    (points,) = (line for line in right.lines if line.get_marker() == "o")
    np.testing.assert_allclose(points.get_ydata(), nights.device_value - nights.reference_value)
    assert right.get_title().startswith("Wake after sleep onset")
    assert not left.lines


def test_each_named_figure_is_drawn_or_refused_in_words(results):
    def is_drawn(name):
        try:
            return len(plot(name, results).axes) == 1
        except NothingToDraw:
            return False

    assert list(filter(is_drawn, FIGURES)) == [
        *("kappa", "stages_found", "bias", "bland_altman", "confusion"),
        *("errors_by_time", "errors_by_change", "transitions", "hypnogram", "flow"),
    ]
    with pytest.raises(NothingToDraw, match="no device 'ring', only device"):
        plot("confusion", results, device="ring")
    with pytest.raises(NothingToDraw, match="bland_altman"):
        plot("pie", results)


def test_an_installed_font_stands_in_and_what_none_has_is_told(tmp_path, monkeypatch):
    stix = Path(matplotlib.get_data_path(), "fonts/ttf/STIXGeneral.ttf")
    monkeypatch.setattr(fonts, "_installed", lambda: [str(stix)])
    monkeypatch.setattr(fonts, "_family_with", fonts._family_with.__wrapped__)
    gallery = Gallery(tmp_path, formats=("pdf",))
    with gallery.figure("a", Layout(3, 2, 0.5), title="é \N{HIRAGANA LETTER NO}", subtitle="夜"):
        pass
    assert gallery.fontless == {"夜"}
    assert b"STIXGeneral" in (tmp_path / "a.pdf").read_bytes()
