import re

import pytest

from somnobench.fixtures import papers
from somnobench.metrics import lmi
from somnobench.metrics.stages import DEEP

# Computed from the papers' tables apart from this code, to the digits given.
CHECK_VALUES = {
    **{
        f"ICC, user {user}": r
        for user, r in enumerate(("-0.978", "0.262", "-0.674", "-0.365", "-0.063"), 1)
    },
    **{
        f"GSQS variance, user {user}": variance
        for user, variance in enumerate(("4.67", "0.92", "3.00", "1.00", "0.33"), 1)
    },
    "r, all nights": "-0.8416",
    "R², all nights": "0.7082",
    "r(DS + DI, AHI), all": "0.8535",
    "r(DS + DI, AHI), AHI under 15": "0.440",
    "r(DS + DI, AHI), AHI 15 or more": "0.683",
    "r(QS, SE), all": "0.7168",
    "r(QS, SE), apnea set": "0.489",
    "r(QS, SE), shift-work set": "0.756",
    "r(QS, SE), day sleep": "0.810",
    "r(QS, SE), night sleep": "0.655",
    "r(QS, SE), SE above 80 %": "0.405",
    "r(QS, SE), SE 80 % or less": "0.396",
    "QS - SE, bias": "-0.241",
    "QS - SE, lower limit": "-0.705",
    "QS - SE, upper limit": "0.223",
    "DS + DI - AHI, bias": "0.368",
    "DS + DI - AHI, lower limit": "-0.089",
    "DS + DI - AHI, upper limit": "0.825",
}


def test_every_check_value_is_shown_and_nothing_is_written(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ran = cli("reproduce")
    rows = {
        cells[0]: cells[1:]
        for line in ran.out.splitlines()
        if (cells := re.split("  +", line.strip()))
    }
    for name, expected in CHECK_VALUES.items():
        printed, ours, difference = map(float, rows[name][:3])
        digit = 10.0 ** -len(expected.partition(".")[2])
        assert ours == pytest.approx(float(expected), abs=digit / 2 + 5e-5), name
        assert difference == pytest.approx(ours - printed, abs=1e-4)
    for text in ("give -0.19 for user 1", "r = -0.66", "19 recordings, against 21", "--out DIR"):
        assert text in " ".join(ran.out.split())
    assert ran.status == 0
    assert ran.out.count("Not reproducible without the raw data") == 3
    assert not list(tmp_path.iterdir())


def test_all_cells_of_both_lmi_tables_come_back():
    cells = papers.printed_results().query("paper == 'Nguyen'")
    assert cells.groupby("table").size().to_dict() == {"Table 3": 36, "Table A1": 144}
    assert cells.ours.tolist() == cells.printed.tolist()


def test_the_page_explains_differences_and_replaces_only_itself(cli, tmp_path):
    assert [cli("reproduce", "--out", tmp_path).status for _ in range(2)] == [0, 0]
    page = tmp_path / "reproduce.html"
    for text in ("0.7168", "rounds SE", "doi:10.3390/s22145295", "Table A1", "not published"):
        assert text in page.read_text(encoding="utf-8")
    page.write_text("mine")
    assert cli("reproduce", "--out", tmp_path).status == 2
    assert page.read_text() == "mine"


def test_a_wrong_statistic_fails(cli, monkeypatch, tmp_path):
    right = papers.questionnaire_agreement
    monkeypatch.setattr(
        papers, "questionnaire_agreement", lambda t: right(t).assign(icc=lambda r: r.icc_raw)
    )
    ran = cli("reproduce", "--out", tmp_path)
    assert ran.status == 1
    assert re.search(r"ICC, user 1 .* UNEXPLAINED", ran.out)
    assert 'class="flag">unexplained' in (tmp_path / "reproduce.html").read_text(encoding="utf-8")


def test_a_wrong_stage_value_fails(cli, monkeypatch):
    monkeypatch.setitem(lmi.VALUES["type2"], DEEP, 3)
    ran = cli("reproduce")
    assert ran.status == 1
    assert re.search(r"W-D +3/2 +9/4 .* UNEXPLAINED", ran.out)
