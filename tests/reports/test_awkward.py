"""Names that look like markup, studies with little in them, and very large ones."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from somnobench.harness.reporting import report_results
from somnobench.harness.store.run import Run
from somnobench.reports.results import Results
from somnobench.reports.run.page import write_validation_report

ASLEEP = ["W"] * 10 + ["LIGHT"] * 50


def test_names_stay_text(awkward, awkward_name):
    assert not re.search("<script|<i>,", awkward.html)
    assert awkward.text().count(awkward_name) > 3
    assert len(awkward.rows("nights-1", "../夜 $x$ <i>")) == 1
    titles = ["".join(ElementTree.fromstring(svg).itertext()) for svg in awkward.figures.values()]
    assert sum("Night ../夜 $x$ <i>" in title for title in titles) == 2


def test_file_names_are_safe_and_distinct(awkward):
    assert all(re.fullmatch(r"[a-z0-9-]+\.svg", name) for name in awkward.figures)
    assert len(awkward.figures) == awkward.html.count("<img")


def test_simulated_is_everywhere(awkward):
    assert "<title>SIMULATED" in awkward.html
    assert awkward.text().startswith("SIMULATED")
    assert all(">SIMULATED<" in svg for svg in awkward.figures.values())


def test_the_top_says_what_flatters_or_hinders_a_comparison(awkward, awkward_name):
    answer = awkward.text("answer")
    assert f"{awkward_name} were moved to fit the reference on 3 of 3 nights" in answer
    assert "watch were moved" not in answer
    assert "tell different stages apart" in answer
    assert "It never gave REM" in answer


def test_each_kind_of_device(awkward):
    assert awkward.rows("device-1", "Deep sleep with REM")
    assert not awkward.rows("device-2", "Deep")
    assert awkward.rows("device-2", "Accuracy, device")
    assert awkward.rows("answer", "dead")[0][1] == "No night could be used."
    assert "under min_coverage" in awkward.text("nights-3")


@pytest.mark.parametrize(
    ("nights", "reference", "device", "reason"),
    [
        (1, ASLEEP, ASLEEP[::-1], "One night gives no spread"),
        (1, ["W"] * 60, ["W"] * 60, "Undefined on 1 of 1 nights"),
        (3, ASLEEP, ["W"] * 60, "The difference is the same on every night"),
    ],
)
def test_little_to_say(report_of, nights, reference, device, reason):
    page = report_of({f"n{n}": {"reference": reference, "device": device} for n in range(nights)})
    assert "trends" not in page.run.tables
    assert reason in page.text("answer")
    assert page.rows("measures-1", "Total sleep time")[1][1:] == ["--"] * 6
    assert not re.search(r"\b(nan|None|inf|NA)\b", page.text())
    assert not any(re.search(r"\bnan\b", svg) for svg in page.figures.values())


def test_a_hundred_thousand_nights_give_a_bounded_page(report_of, page_of):
    small = report_of({"n0": {"reference": ASLEEP, "device": ["W"] * 5 + ["SLEEP"] * 55}}).run
    tables, count = dict(report_results(small).tables), 100_000
    ids = [f"n{n}" for n in range(count)]
    for name in ("nights", "night_agreement", "reference_nights", "notes", "inputs"):
        tables[name] = tables[name].iloc[[0] * count].assign(night=ids).reset_index(drop=True)
    tables["nights"].loc[count // 2 :, ["status", "reason"]] = "excluded", "no file"
    tables["nights"].loc[count - 1, "reason"] = "a rare reason"
    tables["notes"] = tables["notes"].assign(level="warning", message=ids)
    tables["shown_epochs"] = pd.concat(tables["shown_epochs"].assign(night=n) for n in ids[:20])
    measures = tables["measures"].query("measure in ('TST', 'SE', 'SOL', 'WASO')")
    measures = pd.concat([measures] * 100).iloc[np.tile(range(400), count // 100)]
    noise = np.random.default_rng(0).normal(50, 9, (2, len(measures)))
    tables["measures"] = measures.assign(reference_value=noise[0], device_value=noise[1])
    write_validation_report(Results(small.about, tables), small.folder, lambda *_: None)
    page = page_of(Run(small.folder))
    assert len(page.html) < 2_000_000
    for words in (
        "25 of 50,000 excluded nights",
        "a rare reason",
        "20 of 100,000 input files",
        "40 of 100,000 different messages",
        "99,995 more warnings",
        "the 20 of 50,000 included nights with the lowest kappa",
    ):
        assert words in page.text()
