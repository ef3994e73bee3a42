"""What both gates ask of a run, which may lack any table."""

from os import PathLike

import pandas as pd

from ...adapters.errors import InputError, quoted, suggestion
from ...reports.results import where
from ..store.run import Run

RunLike = Run | str | PathLike[str]
_NIGHTS = ["device", "night", "subject", "status", "reason", "coverage"]


def as_run(run: RunLike) -> Run:
    return run if isinstance(run, Run) else Run(run)


def table_of(run: Run, name: str) -> pd.DataFrame:
    return run.tables[name] if name in run.tables else pd.DataFrame()


def nights_of(run: Run) -> pd.DataFrame:
    """What became of each device's nights: of its stages, or else of its rates."""
    staged, rated = (
        table_of(run, name).reindex(columns=_NIGHTS) for name in ("nights", "vitals_status")
    )
    parts = [staged, rated[~rated["device"].isin(staged["device"])]]
    return pd.concat([part for part in parts if len(part)] or [staged], ignore_index=True)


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


def schemes_of(run: Run, device: str) -> list[str]:
    """Finest first; none for a device that gives no stages."""
    return run.about["devices"].get(device, {}).get("schemes") or []


def clock_was_fitted(run: Run, device: str) -> bool:
    rates = where(table_of(run, "vitals_status"), device=device)
    if len(rates) and rates["aligned"].any():
        return True
    return run.about["devices"].get(device, {}).get("options", {}).get("align") == "auto"
