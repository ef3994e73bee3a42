"""Two runs' heart and breathing rates, window by window and then night by night."""

import numpy as np
import pandas as pd

from ...adapters.errors import listed
from ...metrics.paired_scores import rate_scores
from ...metrics.subjects import Subjects
from ...reports.formatting import counted
from ...reports.results import where
from ..store.database import sql
from ..store.run import database_of
from .paired_stages import different_references
from .pairs import ALL, SHARED, Paired, Series, Side, night_status

# The error that a withheld window is charged: a rate so far off is of no use either.
WITHHELD_ERROR = {"hr": 20.0, "rr": 10.0}
_WINDOW = ["night", "segment", "start_s"]


def pair_vitals(paired: Paired, baseline: Side, candidate: Side) -> None:
    if "night_vitals" not in baseline.run.tables:
        return
    ours = _windows(baseline)
    theirs = _windows(candidate) if "night_vitals" in candidate.run.tables else ours[:0]
    owners = baseline.run.night_vitals.drop_duplicates("night").set_index("night")["subject"]
    for (signal, reference), before in ours.groupby(["signal", "reference"], sort=False):
        others = where(theirs, signal=signal)
        after = where(others, reference=reference)
        if len(others) and not len(after):
            raise different_references(f"the candidate's {signal} is not against {reference}")
        if len(windows := _joined(before, after, str(signal))):
            _pair(paired, str(signal), str(reference), windows, owners)


def _windows(side: Side) -> pd.DataFrame:
    with database_of(side.run) as database:
        result = database.sql(sql(__package__, "device_windows"), params={"device": side.device})
        return result.to_arrow_table().to_pandas()


def _joined(before: pd.DataFrame, after: pd.DataFrame, signal: str) -> pd.DataFrame:
    """On the baseline's nights, each window that has a reference rate in either run."""
    on_its_nights = after[after["night"].isin(before["night"].unique())]
    if len(after) and not len(on_its_nights):
        raise different_references(f"they have no night with {signal} in common")
    both = before.merge(on_its_nights, "outer", _WINDOW, suffixes=("", "_after"), indicator=True)
    common = both[both["_merge"] == "both"]
    same = np.isclose(common["reference_rate"], common["reference_rate_after"], equal_nan=True)
    apart = set(on_its_nights["night"].unique()) - set(common["night"].unique())
    if differing := sorted({*common["night"][~same].unique(), *apart}):
        raise different_references(
            f"its windows or rates of {signal} differ on {counted(len(differing), 'night')} "
            f"({listed(differing, 5)})"
        )
    truth = both["reference_rate"].fillna(both["reference_rate_after"])
    errors = both.assign(
        before=both["device_rate"] - truth, after=both["device_rate_after"] - truth
    )
    return errors.loc[truth.notna(), ["night", "before", "after"]]


def _pair(
    paired: Paired, signal: str, reference: str, windows: pd.DataFrame, owners: pd.Series
) -> None:
    night, ids = pd.factorize(windows["night"])
    errors = [windows[side].to_numpy(dtype=float) for side in ("before", "after")]
    before, after = (
        rate_scores(night, own, other, WITHHELD_ERROR[signal])
        for own, other in (errors, errors[::-1])
    )
    found = [("coverage", ALL, before.coverage, after.coverage)]
    if before.coverage.any():
        found.append(("mae", SHARED, before.shared_mae, after.shared_mae))
    if (np.isnan(errors[0]) != np.isnan(errors[1])).any():
        found.append(("mae", ALL, before.charged_mae, after.charged_mae))
    nights = pd.DataFrame({"night": ids, "subject": owners[ids].to_numpy()})
    subjects = Subjects.of(nights["subject"])
    paired.series += [
        Series(f"{signal}.{name}", basis, ours, theirs, subjects, reference=reference)
        for name, basis, ours, theirs in found
    ]
    paired.nights.append(
        nights.assign(
            signal=signal,
            reference=reference,
            status=list(map(night_status, before.coverage > 0, after.coverage > 0)),
            baseline_coverage=before.coverage,
            candidate_coverage=after.coverage,
            baseline_mae=before.shared_mae,
            candidate_mae=after.shared_mae,
        )
    )
