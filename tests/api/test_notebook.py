"""The example notebook, figures, and what editors and type checkers see."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import somnobench as sb

NOTEBOOK = Path(__file__).parents[2] / "examples/arrays.ipynb"
SLOW_WORK = """
import time
from somnobench.harness.execution.progress import default_progress
with default_progress() as progress:
    time.sleep(1.1)
    progress("Reading files", 1, 2)
"""


@pytest.mark.filterwarnings("ignore")  # of the kernel's sockets and event loop
def test_the_example_notebook_goes_from_arrays_to_a_pass(tmp_path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(SLOW_WORK))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [
        out.data for cell in notebook.cells for out in cell.get("outputs", []) if "data" in out
    ]
    run, _, figure, verdicts, word, progress = shown[-6:]
    assert "SIMULATED" in run["text/html"]
    assert "24 of 24" in run["text/html"]
    assert "image/png" in figure
    assert "pass" in verdicts["text/html"].lower()
    assert "<table" not in verdicts["text/html"]
    assert word["text/plain"] == "'pass'"
    assert progress == {"text/plain": ""}  # it was shown, and then cleared


def test_a_figure_draws_the_run_s_nights_on_given_axes(sri_run):
    axes = Figure().subplots(1, 2)
    assert sri_run.plot("bland_altman", measure="TST", ax=axes[1]) is axes[1].figure
    tst = sri_run.measures.query("measure == 'TST'")
    drawn = [np.asarray(each.get_offsets())[:, 1] for each in axes[1].collections]
    drawn += [each.get_ydata() for each in axes[1].lines]
    assert sorted(tst["device_value"] - tst["reference_value"]) in [sorted(own) for own in drawn]
    assert not axes[0].has_data()


@pytest.mark.parametrize(
    ("name", "choices"),
    [
        ("nope", {}),
        ("bland_altman", {"measure": "nope"}),
        ("confusion", {"device": "nope"}),
        ("confusion", {"nope": 1}),
    ],
)
def test_a_figure_that_the_run_lacks_is_refused_by_name(sri_run, name, choices):
    with pytest.raises(sb.InputError, match="nope"):
        sri_run.plot(name, **choices)


def test_a_summary_keeps_names_as_text():
    night = np.repeat(["W", "N2", "REM"], 200)
    run = sb.validate(sb.pair(night, {"<b>ring": np.roll(night, 9)}), report=False)
    assert "&lt;b&gt;ring" in run._repr_html_()
    assert "<b>" not in run._repr_html_()


@pytest.fixture(scope="module")
def three_devices():
    night = np.repeat(["W", "N1", "N2", "N3", "REM"], 160)
    good = np.roll(night, 1)
    devices = {"a": [good] * 2, "b": [good[:-8], good], "c": [good] * 2}
    devices["worst"] = [np.roll(night, 160), None]
    return sb.validate(sb.pair([night] * 2, devices), report=False)


def test_a_summary_says_whose_doubt_it_is_and_hides_no_warning_or_concern(three_devices):
    summary = three_devices._repr_html_()
    assert "Doubt, worst: It agrees with the reference worse than chance" in summary
    assert "Warning, b, night 1: It lacks 8" in summary
    assert "worst: 1 of 2 nights could not be used" in summary
    assert "five stages</td>" in summary


def test_a_night_is_chosen_by_its_number(three_devices):
    assert (
        "Night 2, a"
        in three_devices.plot("hypnogram", night=2, ax=Figure().subplots()).axes[0].get_title()
    )


@pytest.mark.parametrize(
    ("choices", "said"),
    [({"measure": ["TST", "SE"]}, "one name"), ({"ax": Figure().subplots(2)}, "one Axes")],
)
def test_several_choices_or_axes_are_refused_in_words(three_devices, choices, said):
    with pytest.raises(sb.InputError, match=said):
        three_devices.plot("bias", **choices)


def test_a_temporary_run_outlives_its_folder_in_a_pickle():
    night = np.repeat(["W", "N2"], [100, 700])
    run = sb.validate(sb.pair(night, {"ring": np.repeat(["W", "N2"], [120, 680])}), report=False)
    for _ in range(2):
        sent, folder = pickle.dumps(run), run.folder
        del run
        assert not folder.exists()
        run = pickle.loads(sent)
    assert run.agreement.query("measure == 'TST'")["bias"].item() == -10
    assert len(run.sql("FROM paired")) == 800


def test_importing_the_package_loads_no_library():
    code = "import sys, somnobench; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pandas", "typer", "somnobench.harness"} & set(loaded)
