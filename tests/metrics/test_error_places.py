import numpy as np
import pandas as pd
import pytest

from somnobench.metrics.error_places import distance_from_change, error_places
from somnobench.metrics.participants import participants
from somnobench.metrics.subjects import Subjects


def test_distance_is_from_the_nearest_change_and_none_is_seen_across_a_gap():
    found = distance_from_change(np.array([0, 0, 0, 1, 1, -1, 2, 2]))
    assert found.tolist() == [1, 0.5, 0, 0, 0.5, 1, 1.5, 2]
    assert np.isinf(distance_from_change(np.zeros(3))).all()


def test_a_device_that_is_two_epochs_late_errs_only_at_the_change():
    reference = np.repeat([0, 1], [150, 90])
    device = np.repeat([-1, 0, 1], [20, 132, 88])
    table = error_places([(reference, device)] * 2, Subjects.of([0, 1]))
    hours, changes = (table[table["place"] == place] for place in ("hour", "change"))
    assert hours["epochs"].tolist() == [200, 240]
    assert hours["wrong"].tolist() == pytest.approx([0, 2 / 120])
    assert changes["epochs"].tolist() == [4, 4, 8, 24, 40, 360]
    assert changes["wrong"].tolist() == [0.5, 0.5, 0, 0, 0, 0]


def test_participants_count_once_however_many_nights_they_have():
    nights = pd.DataFrame(
        {"age": ["20", "20", "30", "70"], "sex": ["F", "F", "M", None], "site": list("abaa")},
        dtype="str",
    )
    table = participants(nights, pd.Series(list("xxyz"))).set_index("variable")
    assert table.loc["age", ["n", "mean", "least", "most"]].tolist() == [3, 40, 20, 70]
    assert table.loc["age", "sd"] == pytest.approx(700**0.5)
    assert table.loc["sex", "share"].tolist() == pytest.approx([1 / 3, 1 / 3])
    assert table.loc["site", ["of", "n"]].to_numpy().tolist() == [["night", 3], ["night", 1]]


def test_a_column_of_names_is_only_counted():
    names = pd.Series([f"name {number}" for number in range(13)])
    table = participants(names.to_frame("who"), names)
    assert table[["n", "levels"]].to_numpy().tolist() == [[13, 13]]
    assert table["level"].isna().all()
