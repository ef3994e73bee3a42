"""A run's doubts, as the gates weigh them: an open one makes a pass inconclusive."""

import pandas as pd

from ..store.run import Run
from .runs import devices_of, table_of

COLUMNS = ["kind", "source", "night", "text", "accepted"]


def doubts_of(run: Run, device: str | None = None) -> pd.DataFrame:
    """Those that bear on a device: all but the other devices' own. An old run has none."""
    table = table_of(run, "doubts").reindex(columns=COLUMNS).astype("str")
    others = [] if device is None else [name for name in devices_of(run) if name != device]
    table = table[~table["source"].isin(others)].reset_index(drop=True)
    return table.assign(accepted=table["accepted"].where(table["accepted"].str.strip() != ""))


def open_doubts(run: Run, device: str | None = None) -> pd.DataFrame:
    """The rows of `doubts` that bear on a device, and that the study has not accepted."""
    table = doubts_of(run, device)
    return table[table["accepted"].isna()].reset_index(drop=True)


def was_checked(run: Run) -> bool:
    """Whether the version that made the run looked for doubts at all."""
    return "accept" in run.about["options"]
