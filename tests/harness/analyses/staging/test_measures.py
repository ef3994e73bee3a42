"""Measures and degenerate studies, on nights small enough to count by hand."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from somnobench.harness import validate
from somnobench.harness.store import layout as store

NAN = float("nan")


def run_of(path, **options):
    return validate(path, options=options, report=False)


def values(run, night, side):
    return run.measures.query("night == @night").set_index("measure")[f"{side}_value"].to_dict()


def test_every_measure_of_one_night(paired):
    night = "W" * 4 + "1" * 2 + "W" * 2 + "2" * 12 + "W" + "3" * 14 + "R" * 6 + "W" * 3
    found = values(run_of(paired({"a": (night, night)})), "a", "device")
    assert found == pytest.approx(
        {"TIB": 22, "TST": 17, "SE": 1700 / 22, "SOL": 2, "SO": 2, "WASO": 3, "WASO_SPT": 1.5}
        | {"SPT": 18.5, "SE_SPT": 1700 / 18.5, "WAKE": 5, "SOL_5MIN": 4, "LPS": 10.5}
        | {"AWAKENINGS": 2, "SFI": 180 / 17, "LIGHT": 7, "DEEP": 7, "REM": 3, "NREM": 14}
        | {"N1": 1, "N2": 6, "N3": 7, "PLS": 700 / 17, "PDS": 700 / 17, "PRS": 300 / 17}
        | {"PN1": 100 / 17, "PN2": 600 / 17, "PN3": 700 / 17}
        | {"REM_LATENCY": 15.5, "REM_LATENCY_TIB": 17.5, "FINAL_AWAKENING": 20.5}
    )


def test_an_unscored_epoch_counts_for_neither_side(paired):
    run = run_of(paired({"a": ("WW?LLLWWLR", "W?WWLL?WLR")}), min_coverage=0)
    reference, device = values(run, "a", "reference"), values(run, "a", "device")
    assert [reference[m] for m in ("TIB", "TST", "SOL", "SO", "WASO")] == [3.5, 2.5, 0.5, 1.5, 0.5]
    assert [device[m] for m in ("TIB", "TST", "SOL", "SO", "WASO")] == [3.5, 2, 1, 2, 0.5]
    assert run.nights["coverage"].item() == pytest.approx(7 / 9)
    table = run.epoch_agreement.query(
        "scheme == 'type1' and stage == 'ALL' and aggregate == 'pooled'"
    )
    metrics = table.set_index("metric")["value"]
    assert [metrics["accuracy"], metrics["accuracy_gaps_as_errors"]] == pytest.approx(
        [6 / 7, 6 / 9]
    )
    # The reference's steps into and out of the gaps are not seen: only W>L and L>R after them.
    assert run.transitions.iloc[0][["either", "both", "correct"]].tolist() == [3, 2, 2]


def test_the_final_awakening_is_a_clock_time_that_gaps_do_not_move(paired):
    run = run_of(paired({"a": ("WL??LLLWWW", "WLLLLWWWL?")}), min_coverage=0)
    ends = [values(run, "a", side)["FINAL_AWAKENING"] for side in ("reference", "device")]
    assert ends == [3.5, 4.5]


def test_a_type_2_device_is_compared_with_rem_inside_deep(paired):
    run = run_of(paired({"a": ("W122333RRW", "WLLLDDDDDW"), "b": ("W2RW", "WLDW")}))
    assert run.about["devices"]["device"]["schemes"] == ["type2", "sleep-wake"]
    assert values(run, "a", "reference")["DEEP"] == 2.5
    assert "REM" not in set(run.measures["measure"])
    assert run.notes["message"].str.contains("type II").any()
    stated = run_of(paired({"a": ("W122333RRW", "WLLLDDDDDW")}), scheme="type1")
    assert values(stated, "a", "reference")["DEEP"] == 1.5


def test_the_scheme_comes_from_the_whole_study_not_from_one_night(paired):
    run = run_of(paired({"a": ("WLDRW", "WLDDW"), "b": ("WLDRW", "WLDRW")}))
    assert values(run, "a", "device")["REM"] == 0
    assert np.isnan(values(run, "a", "device")["REM_LATENCY"])
    assert run.agreement.set_index("measure").loc["REM_LATENCY", "n"] == 1


def test_a_night_of_undivided_sleep_counts_only_where_it_fits(paired):
    run = run_of(paired({"a": ("WLDRW", "WLDRW"), "b": ("WLDRW", "WSSSW")}))
    assert run.confusion.groupby("scheme")["epochs"].sum()[["type1", "sleep-wake"]].tolist() == [
        5,
        10,
    ]
    assert run.agreement.set_index("measure")["n"][["TST", "DEEP"]].tolist() == [2, 1]


def test_one_night_gives_a_bias_and_says_why_there_is_no_more(paired):
    run = run_of(paired({"a": ("WLLDRW", "WWLDRW")}))
    row = run.agreement.set_index("measure").loc["TST"]
    assert row["bias"] == -0.5
    assert row[["bias_low", "loa_lower", "icc", "test", "p_value", "cohen_d"]].isna().all()
    assert "one night" in row["note"]
    assert run.epoch_agreement["low"].isna().all()
    assert run.epoch_agreement["note"].notna().all()
    assert (
        json.loads((run.folder / "results.json").read_text())["tables"]["agreement"][1]["icc"]
        is None
    )


def test_a_night_without_sleep_has_no_onset(paired):
    run = run_of(paired({"a": ("WWWW", "WWLR"), "b": ("WLDR", "WLDR")}))
    found = values(run, "a", "reference")
    assert [found[m] for m in ("TST", "SE", "DEEP")] == [0, 0, 0]
    assert np.isnan(
        [found[m] for m in ("SOL", "SO", "WASO", "SPT", "PDS", "AWAKENINGS", "SFI")]
    ).all()


def test_a_stage_that_never_occurs_has_no_sensitivity(paired):
    run = run_of(paired({"a": ("WLRW", "WLRR"), "b": ("WLLR", "WLRR")}))
    deep = run.epoch_agreement.query("scheme == 'type1' and stage == 'DEEP'").set_index("metric")
    undefined = deep.loc[["sensitivity", "ppv", "f1", "kappa", "accuracy"]]
    assert undefined["value"].isna().all()
    assert undefined["note"].str.contains("never occurs").all()


def test_a_constant_difference_has_no_test(paired):
    nights = {str(n): ("W" + "L" * n + "RRW", "WW" + "L" * n + "RW") for n in range(1, 8)}
    row = run_of(paired(nights)).agreement.set_index("measure").loc["TST"]
    assert row[["bias", "loa_lower", "loa_upper"]].tolist() == [-0.5] * 3
    assert row[["test", "p_value", "cohen_d", "shapiro_p"]].isna().all()
    assert "same on every night" in row["note"]


def test_one_subject_gives_limits_but_no_interval(paired):
    nights = {str(n): ("WLLLLLLR", "W" * n + "L" * (7 - n) + "R") for n in (1, 2, 3, 5)}
    row = (
        run_of(paired(nights, subject=lambda night: "me")).agreement.set_index("measure").loc["TST"]
    )
    assert row["sd"] == pytest.approx(np.std([0, 0.5, 1, 2], ddof=1))
    assert row[["bias_low", "loa_lower_low", "p_value", "icc_low"]].isna().all()
    assert "one subject" in row["note"]


def naive_measures(stages):
    asleep = [i for i, stage in enumerate(stages) if stage != "W"]
    if not asleep:
        return {"TST": 0, "SOL": NAN, "WASO": NAN, "SPT": NAN, "AWAKENINGS": NAN, "LPS": NAN}
    text = "".join("W" if stage == "W" else "s" for stage in stages)
    return {
        "TST": len(asleep) / 2,
        "SOL": asleep[0] / 2,
        "WASO": text[asleep[0] :].count("W") / 2,
        "SPT": (asleep[-1] - asleep[0] + 1) / 2,
        "AWAKENINGS": text.count("Ws") - (asleep[0] > 0),
        "LPS": text.index("s" * 20) / 2 if "s" * 20 in text else NAN,
    }


hypnograms = st.lists(
    st.tuples(st.sampled_from("WWLDR?"), st.integers(1, 25)), min_size=1, max_size=12
).map(lambda runs: ("L" + "".join(stage * n for stage, n in runs) * 80)[-80:-1] + "R")


@settings(max_examples=4)
@given(nights=st.lists(st.tuples(hypnograms, hypnograms), min_size=15, max_size=15))
def test_sql_counts_equal_a_plain_loop(tmp_path_factory, nights):
    words = {"W": "W", "L": "LIGHT", "D": "DEEP", "R": "REM", "?": "?"}
    rows = [
        (n, words[a], words[b])
        for n, sides in enumerate(nights)
        for a, b in zip(*sides, strict=True)
    ]
    path = tmp_path_factory.mktemp("random") / "nights.csv"
    pd.DataFrame(rows, columns=["subject", "reference", "device"]).to_csv(path, index=False)
    run = run_of(path, min_coverage=0, scheme="type1")
    for number, sides in enumerate(nights):
        kept = [pair for pair in zip(*sides, strict=True) if "?" not in pair]
        for position, side in enumerate(("reference", "device")):
            wanted, found = (
                naive_measures([pair[position] for pair in kept]),
                values(run, str(number), side),
            )
            assert {name: found[name] for name in wanted} == pytest.approx(wanted, nan_ok=True)


def test_tables_depend_on_neither_row_order_nor_the_store_s_parts(
    shared, sri_run, tmp_path, monkeypatch
):
    table = pd.read_csv(shared / "data/paired/sri/epochs.csv").sample(frac=1, random_state=1)
    table.to_parquet(tmp_path / "shuffled.parquet")
    monkeypatch.setattr(store, "PART_ROWS", 5000)
    run = run_of(tmp_path / "shuffled.parquet")
    assert len(list(run.folder.glob("store/epochs/*"))) > 3
    for name in sri_run.tables.keys() - {"notes", "inputs"}:
        pd.testing.assert_frame_equal(run.tables[name], sri_run.tables[name], check_exact=True)
