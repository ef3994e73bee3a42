"""Arrays and Series as models and pandas leave them are paired rightly, or refused."""

import numpy as np
import pandas as pd
import pytest

import somnobench as sb

DIGITS = np.tile([0, 1, 2, 3, 4, 2], 20)
WORDS = np.array(["W", "N1", "N2", "N3", "REM"])[DIGITS].tolist()
TIMES = pd.date_range("2025-03-01 23:00", periods=len(DIGITS), freq="30s")


def paired(reference, device, codes="yasa"):
    return sb.pair(reference, {"ring": device}, codes=codes)


def test_series_of_nights_are_matched_by_their_index():
    nights = pd.Series({"a": DIGITS, "b": DIGITS[::-1]})
    table = paired(nights, nights[::-1])
    assert table["night"].unique().tolist() == ["a", "b"]
    assert table["ring"].tolist() == table["reference"].tolist() == WORDS + WORDS[::-1]


@pytest.mark.parametrize("index", [None, np.arange(120) * 0.5, TIMES.astype(str)])
@pytest.mark.parametrize("rows", [np.r_[2:120], np.r_[:50, 52:120], np.r_[119:-1:-1]])
def test_rows_that_the_index_shows_to_have_moved_are_refused(index, rows):
    night = pd.Series(DIGITS, index)
    with pytest.raises(sb.InputError, match="its index"):
        paired(night, night.iloc[rows])


@pytest.mark.parametrize("index", [range(1, 121), np.round(np.arange(120) / 120, 3)])
def test_an_index_that_only_counts_otherwise_is_no_shift(index):
    assert paired(pd.Series(DIGITS), pd.Series(DIGITS, index))["ring"].tolist() == WORDS


def test_periods_are_times():
    night = pd.Series(DIGITS, TIMES.to_period("30s"))
    assert paired(night, night[2:])["ring"].tolist() == ["UNSCORED"] * 2 + WORDS[2:]


@pytest.mark.parametrize("column", [DIGITS[:, None], DIGITS[None, :, None]])
def test_a_column_of_labels_is_one_night(column):
    table = paired(column, column)
    assert set(table["night"]) == {"1"}
    assert table["ring"].tolist() == WORDS


def test_nights_in_columns_are_not_taken_for_many_short_nights():
    columns = np.c_[DIGITS, DIGITS[::-1]]
    with pytest.raises(sb.InputError, match="transpose"):
        paired(columns, columns)


@pytest.mark.parametrize("padding", [0, np.nan])
def test_padded_rows_of_a_one_hot_matrix_are_unscored(padding):
    scores = np.eye(5)[DIGITS]
    scores[-3:] = padding
    assert paired(DIGITS, scores)["ring"].tolist() == WORDS[:-3] + ["UNSCORED"] * 3


@pytest.mark.parametrize("codes", [{0: "W", 1: "SLEEP"}, {False: "W", True: "SLEEP"}])
def test_booleans_are_digits(codes):
    table = paired([0, 1, 1], np.array([0.1, 0.2, 0.9]) > 0.5, codes)
    assert table["ring"].tolist() == ["W", "W", "SLEEP"]


def test_a_device_may_have_lost_every_night():
    assert set(paired([DIGITS] * 2, [None, None])["ring"]) == {"UNSCORED"}


@pytest.mark.parametrize(("padding", "warned"), [(0, True), (-1, False), (np.nan, False)])
def test_a_batch_padded_with_the_code_of_wake_is_warned_of(padding, warned):
    batch = np.array([DIGITS, np.r_[DIGITS[:50], [padding] * 70]])
    notes = sb.validate(paired(batch, np.roll(batch, 1, axis=1)), report=False).notes
    assert notes["message"].str.contains("or more of 0: 2.").any() == warned
