"""The page says what the tables say."""

import base64
import json
import re
from types import SimpleNamespace

import pandas as pd
import pytest

from somnobench.harness import validate
from somnobench.metrics.measures import MEASURES
from somnobench.metrics.stages import STAGE_NAMES
from somnobench.reports.results import Results
from somnobench.reports.run.page import write_validation_report


def test_the_answer_comes_first_and_gives_no_verdict(sri):
    assert sri.section("answer").count("<img") == 3
    assert 3 <= len(sri.run.findings) <= 5
    for text in sri.run.findings["text"]:
        assert text.replace("\N{MINUS SIGN}", "-") in sri.text("findings")
    assert "off by +6.8 min on average, and by -37.2 to +50.7 min" in sri.text("measures")
    assert not re.search("type1|type2|aasm|sleep-wake", sri.text())
    assert sri.rows("answer", "Total sleep time") == [
        ["Total sleep time (TST, min)", "+6.8 [-6.2, +19.7]", "-37.2 to +50.7", "332.6", "14"]
    ]
    assert not re.search(r"\b(pass|fail|SIMULATED)", sri.text())


@pytest.mark.parametrize(
    ("title", "scheme", "stage", "metric", "scale", "digits"),
    [
        ("Kappa", "type1", "ALL", "kappa", 1, 2),
        ("Accuracy", "type1", "ALL", "accuracy", 100, 1),
        ("Sleep sensitivity", "sleep-wake", "SLEEP", "sensitivity", 100, 1),
        ("Sleep specificity", "sleep-wake", "W", "sensitivity", 100, 1),
    ],
)
def test_headline_epoch_metrics(sri, title, scheme, stage, metric, scale, digits):
    table = sri.run.epoch_agreement.set_index(["scheme", "stage", "metric", "aggregate"])
    (row,) = sri.rows("answer", title)
    for cell, aggregate in zip(row[1:3], ("pooled", "mean"), strict=True):
        numbers = table.loc[(scheme, stage, metric, aggregate), ["value", "low", "high"]]
        assert cell == "{} [{}, {}]".format(*(f"{scale * n:.{digits}f}" for n in numbers))


def test_every_measure_has_the_interval_that_the_run_chose(sri):
    agreement = sri.run.agreement.query("measure != 'TIB'")
    assert set(agreement["interval"]) == {"t", "bootstrap"}
    shown = [row for row in sri.rows("measures-1", "") if len(row) == 8][1 : len(agreement) + 1]
    for row, cells in zip(agreement.to_dict("records"), shown, strict=True):
        assert cells[0].startswith(MEASURES[row["measure"]].title)
        boot = row["interval"] == "bootstrap"
        for name, cell in zip(("bias", "loa_lower", "loa_upper"), cells[4:7], strict=True):
            stems = {name, name + "_boot" * boot}
            bounds = [row[f"{stem}_{side}"] for stem in stems for side in ("low", "high")]
            expected = [row[name], min(bounds), max(bounds)]
            found = [float(n) for n in re.findall(r"-?[\d.]+", cell)]
            assert found == pytest.approx(expected, abs=0.0501)
            assert cell.endswith("†") == boot


def test_equivalence_is_shown_for_the_stated_margin(sri):
    assert sri.rows("measures-1", "Total sleep time")[-1][1:] == [
        "±30",
        "+6.8 [-6.2, +19.7]",
        "<0.001",
    ]


def test_regression_lines_are_drawn_where_flagged_and_nowhere_else(sri):
    for trend in sri.run.trends.query(
        "measure in ('TST', 'SE', 'SOL', 'WASO') and against == 'mean'"
    ).itertuples():
        name = f"1-device-bland-altman-{trend.measure.lower()}-{trend.against}.svg"
        lines = sri.figures[name].count("stroke: #d55e00")
        assert lines == (3 if trend.proportional_bias else 2 if trend.heteroscedastic else 0)


def test_transitions_and_confusion(sri):
    rates = sri.rows("transitions-1", "Four stages")[0]
    assert (rates[1], rates[2], rates[5]) == ("89", "1,510", "151")
    for count in sri.run.confusion.query("scheme == 'type1'")["epochs"]:
        assert f">{count:,}<" in sri.figures["1-device-confusion-type1.svg"]


def test_the_explorer_holds_every_epoch_of_every_night(sri):
    paired = sri.run.sql("FROM paired ORDER BY epoch")
    assert len(sri.data["nights"]) == len(sri.rows("explorer", "sbj")) / 2 == 14
    for night in sri.data["nights"]:
        own = paired[paired["night"] == night["name"]]
        for runs, side in zip(night["stages"], ("reference", "device"), strict=True):
            found = re.findall(r"([a-j])(\d*)", runs)
            stages = [STAGE_NAMES[ord(c) - ord("a")] for c, n in found for _ in range(int(n or 1))]
            assert stages == own[f"{side}_stage"].tolist()


def test_without_scripts_the_worst_night_is_drawn(sri):
    scores = sri.run.night_agreement.query("scheme == 'type1' and stage == 'ALL'")
    drawn = re.findall(r'alt="Night (\w+)', sri.section("hypnograms"))
    assert drawn == scores.nsmallest(1, "kappa")["night"].tolist()


def test_every_work_that_is_cited_is_listed(sri):
    body, listed = sri.text().partition("References")[0], sri.text("references")
    cited = set(re.findall(r"([A-Z]\w+)(?: et al\.| and [A-Z]\w+)? \(?((?:19|20)\d\d)[;)]", body))
    assert len(cited) > 8
    for author, year in cited:
        assert re.search(rf"{author} [A-Z]+[,.].*? {year};", listed), author
    assert "Zou" not in listed  # its intervals are for repeated nights


def test_each_file_is_embedded_and_has_units(sri):
    embedded = re.findall(r'data-file="(.*?)".*?base64,(.*?)"', sri.html)
    assert {name: base64.b64decode(data).decode() for name, data in embedded} == sri.figures
    unitless = {
        n for n, svg in sri.figures.items() if not re.search(r"\((min|h|%.*)\)</text>", svg)
    }
    assert unitless == {"kappa.svg", "flow-device.svg"}


def test_methods_name_only_what_was_used(sri):
    methods = sri.text("methods")
    assert all(word in methods for word in ("bootstrap", "Wilcoxon", "TOST"))
    assert not re.search("MOVER|majority|align|Subgroups|N1", methods)


def test_provenance(sri):
    assert sri.run.inputs["sha256"].item() in sri.text("provenance")
    assert 'margins = {"TST": 30.0}' in sri.text("provenance")


def test_scorers_subgroups_repeated_nights_and_exclusions(write, page_of):
    night = ["W"] * 10 + ["N2"] * 40 + ["W"] * 10
    for number in range(1, 7):
        for scorer in range(3):
            moved = scorer * number
            write(f"psg/{scorer}/{number}.json", json.dumps(night[moved:] + ["W"] * moved))
        if number < 6:
            write(f"band/{number}.json", json.dumps(["W"] * (10 + number) + night[10 + number :]))
    rows = [f"{n},s{(n + 1) // 2},{'<F>' if n < 5 else 'M'}" for n in range(1, 7)]
    write("nights.csv", "\n".join(["night,subject,sex", *rows]))
    study = write(
        "study.toml",
        'nights = "nights.csv"\ngroup_by = ["sex"]\ndescription = "One <b>lab</b>"\n'
        '[reference]\nfiles = "psg/{scorer}/{night}.json"\n'
        '[devices.band]\nfiles = "band/{night}.json"\nscheme = "aasm"\n'
        'model = "Band 3"\nversion = "1.2"\ndescription = "Left wrist"\n',
    )
    page = page_of(validate(study))
    run = page.run
    assert "1 of 6 nights could not be used" in page.text("findings")
    assert "band (Band 3, version 1.2) with the reference on 5 nights of 3" in page.text(
        "paragraph"
    )
    assert all(words in page.text("study") for words in ("One <b>lab</b>", "Left wrist"))
    assert page.rows("study", "sex") == [["sex: <F>", "2", "67 %", ""], ["sex: M", "1", "33 %", ""]]
    assert page.rows("flow", "band") == [["band", "6", "3", "1: no usable data", "5", "3"]]
    assert page.rows("nights-1", "6")[0][1] == run.nights["reason"].dropna().item()
    flagged = run.scorers["needs_revision"].iloc[:-1].sum()
    assert f"under 0.8 on {flagged} of 6 nights" in page.text("answer")
    assert page.text("scorers").count("under 0.8") == flagged + 1
    bias = run.agreement_by_group.query("group == '<F>' and measure == 'TST'")["bias"].item()
    assert page.rows("subgroups-1", "<F> 4 nights")[0][5].startswith(f"{bias:+.1f} ")
    assert all(word in page.text("methods") for word in ("clustered", "majority", "by sex"))
    assert page.rows("notes", "It has no clock")[0][1:] == ["band; 5 nights", "5"]


def test_doubts_come_before_all_else(sri, page_of, tmp_path):
    doubts = pd.DataFrame(
        {"kind": "identical", "source": [None, "device"], "night": [None, "n<1>"]}
        | {"text": ["Too few.", "A `copy`."], "accepted": ["It is a pilot", None]},
        dtype="str",
    )
    tables = {"doubts": doubts, "nights": sri.run.nights}
    write_validation_report(
        Results(sri.run.about | {"devices": {}}, tables), tmp_path, lambda *_: None
    )
    (tmp_path / "figures").mkdir(exist_ok=True)
    page = page_of(SimpleNamespace(report=tmp_path / "report.html", folder=tmp_path))
    assert page.text("answer").startswith("1 open doubt: settle it before relying on these results")
    assert "device, night n<1>: A copy." in page.text("doubts")
    assert "Too few. Accepted: It is a pilot" in page.text("accepted")
