"""What both gates ask of a run, which may lack any table."""

from os import PathLike

import pandas as pd

from ...adapters.errors import InputError, quoted, suggestion
from ...reports.results import where
from ..analyses.cohort import nights_of as nights_of
from ..analyses.cohort import schemes_of as schemes_of
from ..analyses.cohort import table_of as table_of
from ..store.run import Run

RunLike = Run | str | PathLike[str]


def as_run(run: RunLike) -> Run:
    return run if isinstance(run, Run) else Run(run)


def exclusions_of(run: Run) -> pd.DataFrame:
    both = pd.concat([nights_of(run), table_of(run, "vitals_status")], ignore_index=True)
    excluded = both.loc[both["status"] == "excluded", ["device", "night", "subject", "reason"]]
    return excluded.drop_duplicates(ignore_index=True)


def devices_of(run: Run, only: str | None = None) -> list[str]:
    devices = list(dict.fromkeys([*run.about["devices"], *nights_of(run)["device"].unique()]))
    if only is not None and only not in devices:
        raise InputError(
            f"the run has no device {quoted(only)}.", suggestion(only, devices), str(run.folder)
        )
    return devices if only is None else [only]


def clock_was_fitted(run: Run, device: str) -> bool:
    rates = where(table_of(run, "vitals_status"), device=device)
    if len(rates) and rates["aligned"].any():
        return True
    return run.about["devices"].get(device, {}).get("options", {}).get("align") == "auto"
