"""`reproduce`: the papers' printed results beside ours, in the terminal and as a page."""

import textwrap
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from ....adapters.errors import InputError
from ....fixtures import papers
from ....reports.plain_text import aligned, number
from ....reports.reproduction import KIND, Paper, reproduction_page, summary
from .terminal import say

PAGE = "reproduce.html"
_WIDTH = 100


def compare_with_papers(out: Path | None) -> bool:
    """Whether every difference is explained."""
    results, readings = papers.printed_results(), papers.readings()
    compared = [
        Paper(name, papers.CITATIONS[name], own, readings[name], papers.NOT_REPRODUCIBLE[name])
        for name in papers.CITATIONS
        if len(own := results[results["paper"] == name])
    ]
    if out is not None:
        _write_page(out / PAGE, reproduction_page(compared, version("somnobench")))
    for paper in compared:
        say(*_lines(paper), "")
    say(summary(compared))
    say(f"Report: {out / PAGE}" if out else "Nothing was written: add --out DIR to get the page.")
    return not (results["verdict"] == "unexplained").any()


def _write_page(path: Path, page: str) -> None:
    if path.exists() and f"{KIND}</title>".encode() not in path.read_bytes():
        raise InputError("exists and holds something else.", "Choose another --out.", str(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(page, encoding="utf-8", newline="\n")


def _lines(paper: Paper) -> list[str]:
    lines = [*textwrap.wrap(paper.citation, _WIDTH), ""]
    if len(paper.figures):
        lines += [*_figures(paper.figures), ""]
    for name, cells in paper.matrices.items():
        lines += [f"  {name}, as printed/ours", *_matrix(cells), ""]
    remarks = {
        "Known differences": paper.explanations,
        "How it is read": paper.readings,
        "Not reproducible without the raw data": paper.beyond_reach,
    }
    for heading, texts in remarks.items():
        lines += [f"  {heading}:"] * bool(texts)
        for text in texts:
            lines += textwrap.wrap(text, _WIDTH, initial_indent="  - ", subsequent_indent="    ")
    return lines


def _figures(results: pd.DataFrame) -> list[str]:
    marks = {"same": "", "explained": "explained below", "unexplained": "UNEXPLAINED"}
    rows = [
        (name, f"{printed: g}", number(ours, 4, " "), number(difference, 4, "+"), marks[verdict])
        for name, printed, ours, difference, verdict in results[
            ["result", "printed", "ours", "difference", "verdict"]
        ].to_numpy()
    ]
    return aligned([("result", "printed", " ours", "difference", ""), *rows])


def _matrix(cells: pd.DataFrame) -> list[str]:
    rows = [["PSG", *cells["column"].unique(), "difference"]]
    for name, own in cells.groupby("row", sort=False):
        pairs = (f"{a:g}/{b:g}" for a, b in own[["printed", "ours"]].to_numpy())
        worst = own["difference"].abs().max()
        rows.append([str(name), *pairs, f"{worst:g} UNEXPLAINED" if worst else "0"])
    return aligned(rows)
