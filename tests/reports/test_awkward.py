"""Names that look like markup, studies with little in them, and very large ones."""

import re
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from somnobench.harness import reporting
from somnobench.harness.findings import findings_in
from somnobench.harness.reporting import report_results
from somnobench.harness.store.run import Run
from somnobench.reports.results import Results
from somnobench.reports.run.page import write_validation_report
from somnobench.reports.script import SCRIPT

ASLEEP = ["W"] * 10 + ["LIGHT"] * 50


def test_names_stay_text(awkward, awkward_name):
    scripts = re.findall(r"<script(.*?)>(.*?)</script>", awkward.html, re.DOTALL)
    assert [code for kind, code in scripts if not kind] == [SCRIPT]
    assert not any("<" in data for kind, data in scripts if kind)
    assert not re.search("<i>,|<!--", awkward.html)
    assert awkward.data["sources"][1]["name"] == awkward_name
    assert "</script><!--<script>" in [night["name"] for night in awkward.data["nights"]]
    assert awkward.text().count(awkward_name) > 3
    assert len(awkward.rows("nights-1", "../夜 $x$ <i>")) == 1
    titles = ["".join(ElementTree.fromstring(svg).itertext()) for svg in awkward.figures.values()]
    assert (
        sum(bool(re.search("Night (../. [$]x[$] <i>|</script>)", title)) for title in titles) == 2
    )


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
    assert awkward.rows("measures-1", "Deep sleep with REM")
    assert not awkward.rows("measures-2", "Deep")
    assert "3 of 3 nights could not be used" in awkward.text("findings")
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
    measures = tables["measures"].query("measure in ('TST', 'SE', 'SOL', 'WASO')")
    measures = pd.concat([measures] * 100).iloc[np.tile(range(400), count // 100)]
    measures = measures.assign(night=np.repeat(ids, 4))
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
        "The list holds 1 of 100,000 nights",
    ):
        assert words in page.text()


def test_beyond_its_limit_the_explorer_keeps_the_worst_and_says_so(report_of, monkeypatch):
    for name, value in {
        "LISTED_NIGHTS": 5,
        "WORST_LISTED": 2,
        "WORST_DRAWN": 1,
        "LEAST_DRAWN": 1,
    }.items():
        monkeypatch.setattr(reporting, name, value)
    wrong = dict.fromkeys(range(9), 1) | {3: 30, 6: 20}
    page = report_of(
        {
            f"n{n}": {"reference": ASLEEP, "device": ASLEEP[:-k] + ["W"] * k}
            for n, k in wrong.items()
        }
    )
    assert [night["name"] for night in page.data["nights"]] == ["n0", "n3", "n4", "n6", "n8"]
    assert "The list holds 5 of 9 nights: 3 spread evenly" in page.text("explorer")
    # The worst nights would double the errors, so only the even sample is counted: 1 epoch of 60.
    assert page.rows("error-tables", "0+")[0][1:] == ["180", "1.7 [1.7, 1.7]"]


def test_a_device_of_nightly_values_has_a_first_screen(sri, page_of, tmp_path):
    """Only `agreement` and `measures`, with a measure of the user's own."""
    tables = {
        name: sri.run[name].replace({"SPT": "steps <b>"}) for name in ("agreement", "measures")
    }
    about = sri.run.about | {"devices": {}}
    tables["findings"] = findings_in(Results(about, tables))
    write_validation_report(Results(about, tables), tmp_path, lambda *_: None)
    page = page_of(SimpleNamespace(report=tmp_path / "report.html", folder=tmp_path))
    assert re.findall('data-file="(.*?)"', page.section("answer"))[0] == "bias-tst.svg"
    assert "Total sleep time differs by +7 min on average (-6 to +20)" in page.text("findings")
    assert page.rows("measures-1", "steps <b>")
    assert not re.search(r"(?i)kappa|epoch", page.text("answer") + page.text("paragraph"))
