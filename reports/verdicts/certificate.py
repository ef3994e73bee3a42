"""The certificate page."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..pages import render
from ..results import rows, where
from . import certificate_wording
from .wording import certificate_answer

MAX_ROWS, MOST_PROBLEMS = 200, 8


def certificate_page(
    about: Mapping[str, Any],
    verdicts: pd.DataFrame,
    doubts: pd.DataFrame,
    exclusions: pd.DataFrame,
    inputs: pd.DataFrame,
) -> str:
    files, accepted = inputs.drop_duplicates("file"), doubts["accepted"].notna()
    unsettled = where(verdicts, verdict="inconclusive")
    unsettled = unsettled[unsettled["decided_by"] != "doubt"]  # the doubts speak for those
    problems = rows(where(verdicts, verdict="fail")) + rows(unsettled)
    references = {"Reference": about["reference"]} if about["reference"] else {}
    references |= {f"Reference: {name}": own for name, own in about["vitals_references"].items()}
    return render(
        "certificate.html",
        title=about["study"],
        simulated=about["simulated"],
        about=about,
        wording=certificate_wording,
        answer=certificate_answer(about, verdicts),
        problems=problems[:MOST_PROBLEMS],
        further_problems=len(problems[MOST_PROBLEMS:]),
        open_doubts=rows(doubts[~accepted]),
        accepted_doubts=rows(doubts[accepted]),
        references=references,
        verdicts={device: rows(where(verdicts, device=device)) for device in about["devices"]},
        assumed=list(verdicts.dropna(subset="assume")["metric"].unique()),
        sources=rows(verdicts.dropna(subset="source").drop_duplicates("criterion")),
        exclusions=rows(exclusions.head(MAX_ROWS)),
        excluded=len(exclusions),
        inputs=rows(files.head(MAX_ROWS)),
        input_count=len(files),
    )
