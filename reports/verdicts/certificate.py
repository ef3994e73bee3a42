"""The certificate page."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..pages import render
from ..results import rows, where
from . import wording

MAX_ROWS = 200


def certificate_page(
    about: Mapping[str, Any], verdicts: pd.DataFrame, exclusions: pd.DataFrame, inputs: pd.DataFrame
) -> str:
    files = inputs.drop_duplicates("file")
    return render(
        "certificate.html",
        title=about["study"],
        simulated=about["simulated"],
        about=about,
        wording=wording,
        answer=wording.certificate_answer(about, verdicts),
        verdicts={device: rows(where(verdicts, device=device)) for device in about["devices"]},
        sources=rows(verdicts.dropna(subset="source").drop_duplicates("criterion")),
        exclusions=rows(exclusions.head(MAX_ROWS)),
        excluded=len(exclusions),
        inputs=rows(files.head(MAX_ROWS)),
        input_count=len(files),
    )
