"""Two runs' nightly values: from their hypnograms, or as their `measures` tables hold them."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from ...adapters.errors import listed
from ...metrics.arrays import BoolArray, FloatArray
from ...metrics.diagnosis import is_positive
from ...metrics.measures import MEASURES
from ...metrics.paired_errors import STATISTICS, charged, error_terms
from ...reports.formatting import counted
from ...reports.results import where
from .names import ADDED_MARGINS, DEFAULT_MARGINS, DIAGNOSIS, GROSS, OF_SPREAD
from .pairs import ALL, SHARED, Paired, Series, Side, Wanted, different_references, night_status
from .runs import schemes_of, table_of

_COLUMNS = ["night", "subject", "measure", "reference_value", "device_value"]


def default_margin(metric: str, reference: FloatArray) -> float:
    """Of a mean absolute error. One that we do not know is scaled by its reference."""
    if (known := (ADDED_MARGINS | DEFAULT_MARGINS).get(metric)) is not None:
        return known
    scale = np.nanstd(reference) or np.nanmax(np.abs(reference)) / 10 or 1
    return float(f"{OF_SPREAD * scale:.2g}")


def measure_series(
    name: str,
    basis: str,
    values: tuple[FloatArray, FloatArray, FloatArray],
    owed: BoolArray,
    nights: pd.DataFrame,
    wanted: Wanted,
) -> Iterator[Series]:
    """From the reference's, the baseline's and the candidate's value on each night.

    On an `owed` night, a side that has no value where the other has one is charged an error that
    is gross beside the other's, and no smaller than the reference's largest value.
    """
    reference = values[0]
    before, after = (side - reference for side in values[1:])
    if np.isnan(before).all():  # the baseline alone decides what is tested
        return
    margin, largest = default_margin(f"{name}.mae", reference), np.nanmax(np.abs(reference))
    lost = np.isnan(after) * 1.0 - np.isnan(before)
    kept = np.where(
        np.where(owed, np.isnan(before) & np.isnan(after), np.isnan(before + after)), np.nan, 1
    )
    sizes = [
        charged(own, other, largest, 2 * GROSS * margin) * kept
        for own, other in ((before, after), (after, before))
    ]
    main = basis == SHARED and f"{name}.mae" in DEFAULT_MARGINS
    yield Series(f"{name}.mae", basis, sizes[0], sizes[1], nights, margin, main)
    for column in wanted.columns(name):
        metric = f"{name}.{column}"
        if column in STATISTICS:
            ours, theirs = (error_terms(reference, own) for own in (before, after))
            statistic = STATISTICS[column]
            yield Series(metric, basis, ours, theirs, nights, statistic=statistic, lost=lost)
        elif column == "within":
            for most in wanted.tolerances.get(metric) or [GROSS * margin]:
                ours, theirs = (
                    np.where(np.abs(e).round(9) <= most, kept, 0 * kept) for e in (before, after)
                )
                yield Series(metric, basis, ours, theirs, nights, tolerance=most)


def pair_measures(paired: Paired, baseline: Side, candidate: Side, wanted: Wanted) -> None:
    """The measures that no hypnogram of the baseline gives: a device's totals, or its AHI."""
    ours, theirs = _values(baseline), _values(candidate)
    staged = paired.scheme is not None
    ours = ours[ours["reference_value"].notna() & ~(ours["measure"].isin(MEASURES) & staged)]
    if ours["device_value"].isna().all():
        return
    both = ours.merge(
        theirs.drop(columns="subject"), "left", ["night", "measure"], suffixes=("", "_after")
    )
    _require_same_reference(both, theirs, cut=bool(schemes_of(*candidate)))
    nights = ours[["night", "subject"]].drop_duplicates("night", ignore_index=True)
    found: list[Series] = []
    diagnoses: list[Series] = []
    for name, own in both.groupby("measure", sort=False):
        table = own.set_index("night").reindex(nights["night"])
        found += _table_series(str(name), table, nights, wanted)
        at = where(table_of(baseline.run, "diagnosis"), device=baseline.device, measure=name)
        diagnoses += _diagnosis_series(str(name), table, at.get("threshold", ()), nights)
    given = both.groupby("night")[["device_value", "device_value_after"]].count() > 0
    had, has = given.reindex(nights["night"]).to_numpy().T
    if not staged:
        if not any(series.main for series in found):  # then these are all that it is judged by
            found = [s._replace(main=s.basis == SHARED and s.default is not None) for s in found]
        margin = DEFAULT_MARGINS["coverage"]
        found.append(Series("coverage", ALL, had * 1.0, has * 1.0, nights, margin, main=True))
        found.append(Series("data_loss", ALL, 1.0 - had, 1.0 - has, nights))
    paired.series += found + diagnoses
    paired.nights.append(
        nights.assign(
            signal="nightly values",
            status=list(map(night_status, had, has)),
            baseline_coverage=had * 1.0,
            candidate_coverage=has * 1.0,
        )
    )


def _table_series(
    name: str, table: pd.DataFrame, nights: pd.DataFrame, wanted: Wanted
) -> Iterator[Series]:
    reference, before, after = (
        table[column].to_numpy(dtype=float)
        for column in ("reference_value", "device_value", "device_value_after")
    )
    lost, values = np.isnan(after) * 1.0 - np.isnan(before), (reference, before, after)
    for basis in (SHARED, ALL) if lost.any() else (SHARED,):
        owed = np.full(len(nights), basis == ALL)
        for series in measure_series(name, basis, values, owed, nights, wanted):
            if basis == SHARED or series.statistic is None:
                yield series._replace(lost=lost)


def _diagnosis_series(
    name: str, table: pd.DataFrame, thresholds: Iterable[float], nights: pd.DataFrame
) -> Iterator[Series]:
    """Whether each night's answer is right. No answer is a wrong one."""
    reference = table["reference_value"].to_numpy(dtype=float)
    for threshold in thresholds:
        truth = is_positive(reference, threshold)
        right = [
            (is_positive(own, threshold) == truth) & ~np.isnan(own)
            for own in table[["device_value", "device_value_after"]].to_numpy(dtype=float).T
        ]
        for column, among in (("sensitivity", truth), ("specificity", ~truth), ("accuracy", True)):
            before, after = (np.where(among & ~np.isnan(reference), own, np.nan) for own in right)
            at = f"{threshold:g}"
            yield Series(f"{name}.{column}", ALL, before, after, nights, DIAGNOSIS, threshold=at)


def _values(side: Side) -> pd.DataFrame:
    table = where(table_of(side.run, "measures"), device=side.device).reindex(columns=_COLUMNS)
    kinds = dict(zip(_COLUMNS, ("str", "str", "str", "float", "float"), strict=True))
    return table.astype(kinds)


def _require_same_reference(both: pd.DataFrame, theirs: pd.DataFrame, *, cut: bool) -> None:
    """`cut`: the candidate has epochs, and its gaps were cut out of its reference's values."""
    if len(theirs) and not theirs["night"].isin(both["night"]).any():
        raise different_references("they have no night in common")
    known = both[both["reference_value_after"].notna() & ~(both["measure"].isin(MEASURES) & cut)]
    same = np.isclose(known["reference_value"], known["reference_value_after"])
    if differing := sorted(set(known["night"][~same])):
        raise different_references(
            f"its nightly values differ on {counted(len(differing), 'night')} "
            f"({listed(differing, 5)})"
        )
