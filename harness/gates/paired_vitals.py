"""Two runs' signals, such as heart rate, window by window and then night by night."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...adapters.errors import listed
from ...metrics.arrays import FloatArray, ratio
from ...metrics.paired_errors import STATISTICS, charged, error_terms
from ...reports.formatting import counted
from ...reports.results import where
from ..store.database import sql
from ..store.run import database_of
from ..study.file_patterns import natural_key
from ..study.groups import NO_GROUP
from .names import SIGNAL_COVERAGE
from .paired_measures import default_margin
from .pairs import ALL, SHARED, Paired, Series, Side, Wanted, different_references, night_status
from .runs import table_of

# The error that a withheld window is charged, in default margins: so far off is of no use either.
WITHHELD_ERROR = 20
_WINDOW = ["night", "segment", "start_s"]


def pair_vitals(paired: Paired, baseline: Side, candidate: Side, wanted: Wanted) -> None:
    if "night_vitals" not in baseline.run.tables:
        return
    ours = _windows(baseline)
    theirs = _windows(candidate) if "night_vitals" in candidate.run.tables else ours[:0]
    owners = baseline.run.night_vitals.drop_duplicates("night").set_index("night")["subject"]
    segments = table_of(baseline.run, "vitals_segments")
    for (signal, reference), before in ours.groupby(["signal", "reference"], sort=False):
        others = where(theirs, signal=signal)
        after = where(others, reference=reference)
        if len(others) and not len(after):
            raise different_references(f"the candidate's {signal} is not against {reference}")
        if not len(windows := _joined(before, after, str(signal))):
            continue
        margin = default_margin(f"{signal}.mae", windows["truth"].to_numpy(dtype=float))
        whole = list(_series(str(signal), windows, owners, margin, wanted))
        paired.nights.append(_nights(whole).assign(signal=str(signal), reference=str(reference)))
        paired.series += [series._replace(reference=str(reference)) for series in whole]
        paired.series += [
            series._replace(reference=str(reference), group=group)
            for group, own in _groups(windows, segments, wanted)
            for series in _series(str(signal), own, owners, margin, wanted)
        ]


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
        truth=truth, before=both["device_rate"] - truth, after=both["device_rate_after"] - truth
    )
    return errors.loc[truth.notna(), ["night", "segment", "truth", "before", "after"]]


def _groups(
    windows: pd.DataFrame, segments: pd.DataFrame, wanted: Wanted
) -> Iterator[tuple[tuple[str, str], pd.DataFrame]]:
    """A group can be of segments, such as a posture, as well as of nights."""
    keys = ["night", "segment"]
    for column in (name for name in wanted.group_by if name in segments and name not in keys):
        levels = windows[keys].merge(segments[[*keys, column]], "left")[column].fillna(NO_GROUP)
        for level in sorted(levels.unique(), key=natural_key) if levels.nunique() > 1 else ():
            yield (column, level), windows[(levels == level).to_numpy()]


def _series(
    signal: str, windows: pd.DataFrame, owners: pd.Series, margin: float, wanted: Wanted
) -> Iterator[Series]:
    """Coverage first, then the error on the windows that both gave."""
    night, ids = pd.factorize(windows["night"])
    nights = pd.DataFrame({"night": ids, "subject": owners[ids].to_numpy()})
    truth, before, after = (windows[c].to_numpy(dtype=float) for c in ("truth", "before", "after"))
    shared, sides = ~np.isnan(before + after), (before, after)

    def mean(values: FloatArray) -> FloatArray:
        given = ~np.isnan(values)
        return ratio(np.bincount(night, np.where(given, values, 0)), np.bincount(night, given))

    def main(column: str, basis: str, values: list[FloatArray], default: float) -> Series:
        ours, theirs = map(mean, values)
        return Series(f"{signal}.{column}", basis, ours, theirs, nights, default, main=True)

    yield main("coverage", ALL, [1.0 - np.isnan(own) for own in sides], SIGNAL_COVERAGE)
    if np.isnan(before).all():
        return
    yield main("mae", SHARED, [np.where(shared, np.abs(own), np.nan) for own in sides], margin)
    if (np.isnan(before) != np.isnan(after)).any():
        least = WITHHELD_ERROR * margin
        yield main(
            "mae", ALL, [charged(before, after, least), charged(after, before, least)], margin
        )
    for column in (name for name in wanted.columns(signal) if name in STATISTICS):
        ours, theirs = (
            np.column_stack(
                [
                    np.bincount(night[shared], term, len(ids))
                    for term in error_terms(truth, own)[shared].T
                ]
            )
            for own in sides
        )
        name, statistic = f"{signal}.{column}", STATISTICS[column]
        yield Series(
            name, SHARED, ours.astype(float), theirs.astype(float), nights, statistic=statistic
        )


def _nights(found: list[Series]) -> pd.DataFrame:
    covered, *errors = found
    table = covered.nights.assign(
        status=list(map(night_status, covered.baseline > 0, covered.candidate > 0)),
        baseline_coverage=covered.baseline,
        candidate_coverage=covered.candidate,
    )
    if not errors:
        return table
    return table.assign(baseline_mae=errors[0].baseline, candidate_mae=errors[0].candidate)
