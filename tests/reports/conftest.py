import html
import json
import re

import pandas as pd
import pytest

from somnobench.harness import validate

AWKWARD = '<script>alert("x")</script> $\\frac$ 手环 ' + "W" * 70
NIGHT = ["W"] * 10 + ["LIGHT"] * 30 + ["DEEP"] * 20 + ["W"] * 4 + ["REM"] * 20 + ["LIGHT"] * 16


class Page:
    """A report as a reader sees it."""

    def __init__(self, run):
        self.run = run
        self.html = run.report.read_text(encoding="utf-8")
        self.figures = {
            path.name: path.read_text(encoding="utf-8")
            for path in (run.folder / "figures").iterdir()
        }

    def section(self, anchor):
        start = re.search(rf'<(section|details|div|p)\b[^>]* id="{anchor}"', self.html)
        depth = 0
        for tag in re.finditer(rf"<(/?){start[1]}\b", self.html[start.start() :]):
            if not (depth := depth + (-1 if tag[1] else 1)):
                return self.html[start.start() : start.start() + tag.start()]
        raise AssertionError(f"{anchor} is not closed")

    @property
    def data(self):
        return json.loads(re.search('id="night-data">(.*?)</script>', self.html, re.DOTALL)[1])

    def text(self, anchor=None):
        return plain(self.section(anchor) if anchor else self.html.partition("<body>")[2])

    def rows(self, anchor, start):
        """The cells of each table row of a section that begins with these words."""
        rows = re.findall(r"<tr.*?</tr>", self.section(anchor), re.DOTALL)
        cells = [[plain(c) for c in re.findall(r"<t[hd].*?</t[hd]>", r, re.DOTALL)] for r in rows]
        return [row for row in cells if row[0].startswith(start)]


def plain(markup):
    text = html.unescape(re.sub(r"(?s)<script.*?</script>|<sup>.*?</sup>|<[^>]*>", "", markup))
    return " ".join(text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "--").split())


@pytest.fixture(scope="session")
def page_of():
    return Page


@pytest.fixture(scope="session")
def report_of(tmp_path_factory):
    """report_of({night: {column: stages}}, **options) validates a table of paired epochs."""

    def report_of(nights, **options):
        folder = tmp_path_factory.mktemp("report")
        frames = [
            pd.DataFrame({"subject": night, "epoch": range(len(sides["reference"]))} | sides)
            for night, sides in nights.items()
        ]
        pd.concat(frames).to_csv(folder / "epochs.csv", index=False)
        return Page(validate(folder / "epochs.csv", folder / "run", options=options))

    return report_of


@pytest.fixture(scope="session")
def sri(shared):
    return Page(validate(shared / "data/paired/sri/epochs.csv", options={"margins": {"TST": 30}}))


@pytest.fixture(scope="session")
def awkward_name():
    return AWKWARD


@pytest.fixture(scope="session")
def awkward(report_of):
    """A simulated study with names that look like markup, and devices of every kind."""
    nights = {}
    for late, name in enumerate(["../夜 $x$ <i>", "../朝 $x$ <i>", "</script><!--<script>"], 2):
        shifted = ["W"] * late + NIGHT[:-late]
        nights[name] = {
            "reference": NIGHT,
            AWKWARD: ["DEEP" if stage == "REM" else stage for stage in shifted],
            "watch": ["UNSCORED"] * late + ["W" if s == "W" else "SLEEP" for s in NIGHT[late:]],
            "dead": ["W"] + ["UNSCORED"] * (len(NIGHT) - 1),
        }
    return report_of(nights, name=AWKWARD, simulated=True, align="auto", description=AWKWARD)
