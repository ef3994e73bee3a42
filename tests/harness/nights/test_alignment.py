"""Studies whose device is the reference itself, on another clock: only agreement of 1 is right."""

import datetime as dt
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from somnobench.fixtures.exports import psg, psg_xml, tracker_json, trackers
from somnobench.fixtures.nights import simulate_night
from somnobench.harness import InputError, validate
from somnobench.metrics.stages import STAGE_NAMES

BERLIN = ZoneInfo("Europe/Berlin")


def night_of(day="2025-05-20", seed=1, hour=22):
    start = dt.datetime.fromisoformat(f"{day} {hour}:30").replace(tzinfo=BERLIN)
    return simulate_night(np.random.default_rng(seed), start, 800)


def rows(night, clock=lambda moment: moment.isoformat(), header="time,stage\n"):
    return header + "".join(
        f"{clock(night.time_of(n))},{STAGE_NAMES[s]}\n" for n, s in enumerate(night.stage)
    )


def labels(night):
    return "\n".join(STAGE_NAMES[stage] for stage in night.stage)


def naive(moment):
    return f"{moment:%Y-%m-%d %H:%M:%S}"


@pytest.fixture
def study(write):
    def study(
        files,
        *,
        top="",
        reference='files = "psg/{night}"',
        device='files = "dev/{night}"',
        **options,
    ):
        for name, content in files.items():
            write(name, content)
        text = f"resamples = 0\n{top}\n[reference]\n{reference}\n[devices.dev]\n{device}\n"
        return validate(write("study.toml", text), options=options, report=False)

    return study


def accuracy(run):
    table = run.night_agreement.query("stage == 'ALL'")
    return table[table["scheme"] == table["scheme"].iloc[0]]["accuracy"].tolist()


def said(run, text):
    return run.notes["message"].str.contains(text, regex=False).any()


@pytest.mark.parametrize("day", ["2025-05-20", "2025-03-29", "2025-10-25", "2025-12-31"])
@pytest.mark.parametrize(
    "clock",
    [
        lambda t: t.isoformat(),
        lambda t: t.astimezone(ZoneInfo("Asia/Kolkata")).isoformat(),
        lambda t: int(t.timestamp() * 1000),
        naive,
    ],
    ids=["offset", "another zone", "unix ms", "wall clock"],
)
def test_clocks_meet_on_ordinary_and_daylight_saving_nights(study, day, clock):
    night = night_of(day)
    run = study(
        {"psg/a": psg.edf(night), "dev/a": rows(night.part(7, 820), clock)},
        top='timezone = "Europe/Berlin"',
    )
    assert accuracy(run) == [1]
    assert run.nights[["coverage", "lag_s", "epochs"]].values.tolist() == [[1, 0, 800]]


def test_utc_beside_a_clock_without_a_zone_is_refused(study):
    night = night_of()
    with pytest.raises(InputError, match=r"is in UTC.*timezone"):
        study({"psg/a": psg.edf(night), "dev/a": rows(night, lambda t: int(t.timestamp()))})


def test_times_named_utc_beside_a_clock_without_a_zone_are_a_doubt(study):
    night = night_of()
    run = study({"psg/a": psg.edf(night), "dev/a": rows(night, naive, "time_utc,stage\n")})
    assert accuracy(run) == [1]
    assert "unclear_time" in run.doubts["kind"].tolist()


def test_a_lists_start_line_does_not_need_a_clock_in_the_reference(study):
    night = night_of()
    listed = "Start time: 2025-05-20 22:30:00\nstage\n" + labels(night.part(0, 780))
    run = study({"psg/a": labels(night), "dev/a": listed})
    assert accuracy(run) == [1]
    assert said(run, "the start was not used")


def test_a_local_offset_beside_a_clock_without_a_zone_is_assumed_aloud(study):
    run = study({"psg/a": psg.edf(night_of()), "dev/a": rows(night_of())})
    assert accuracy(run) == [1]
    assert said(run, "other side's local time")


@pytest.mark.parametrize("seconds", [-14, 14])
def test_a_grid_out_of_phase_goes_to_the_epoch_that_it_covers_most(study, seconds):
    night = night_of()
    moved = replace(night, start=night.start + dt.timedelta(seconds=seconds))
    assert accuracy(study({"psg/a": rows(night), "dev/a": rows(moved)})) == [1]


def test_times_without_dates_cross_midnight_on_either_side(study):
    night = night_of()
    late = night.part(200, 820)  # begins after midnight
    files = {"psg/a": psg_xml.nsrr(night), "dev/a": rows(late, naive)}
    files |= {"psg/b": psg.edf(night), "dev/b": rows(late, lambda t: f"{t:%I:%M:%S %p}")}
    assert accuracy(study(files, outside="unscored", min_coverage=0)) == [1, 1]


def test_a_reference_without_a_clock_needs_its_start(study):
    night = night_of()
    files = {"psg/a": psg_xml.profusion(night), "dev/a": rows(night.part(4, 820))}
    with pytest.raises(InputError, match="reference has no clock"):
        study(files)
    files["nights.csv"] = f"night,began\na,{naive(night.start)}\n"
    run = study(
        files, top='nights = "nights.csv"', reference='files = "psg/{night}"\nstart = "began"'
    )
    assert accuracy(run) == [1]


def test_time_in_bed_outside_a_sleep_period_is_wake_and_a_gap_inside_is_not(study):
    night = replace(night_of(), stage=np.array([2] * 100, dtype=np.int8))
    inner = rows(night.part(10, 40)) + rows(night.part(45, 90), header="")
    run = study({"psg/a": rows(night), "dev/a": inner})
    found = run.measures.set_index("measure")["device_value"]
    assert found[["TIB", "TST", "SOL", "WASO"]].tolist() == [47.5, 37.5, 5, 5]
    assert run.nights[["coverage", "outside_min"]].values.tolist() == [[0.95, 10]]


def test_a_list_that_ends_early_is_never_filled_with_wake(study):
    night = night_of()
    files = {"psg/a": labels(night), "dev/a": labels(night.part(0, 400))}
    run = study(files | {"psg/b": labels(night), "dev/b": labels(night)})
    assert run.nights["status"].tolist() == ["excluded", "included"]
    assert said(run, "misses 210 min")


@pytest.mark.parametrize(
    "lights",
    [
        "300,24300",
        "22:35,05:15",
        "45797.940972,45798.21875",
        "0.940972,0.21875",
        "10:35 PM,5:15 AM",
        "20.05.2025 22:35,21.05.2025 05:15",
    ],
)
def test_lights_from_the_nights_table(study, lights):
    night = night_of()
    files = {"psg/a": rows(night, naive), "dev/a": labels(night.part(10, 810))}
    files["nights.csv"] = f"Night,Lights off,Lights on\na,{lights}\n"
    run = study(files, top='nights = "nights.csv"', start="lights_off")
    assert accuracy(run) == [1]
    assert run.reference_nights[["first_in_bed", "epochs_in_bed"]].values.tolist() == [[10, 800]]


def test_a_day_long_reference_without_lights_gets_a_warning(study):
    day = "W\n" * 1000 + "N2\n" * 900 + "W\n" * 980
    assert said(study({"psg/a": day, "dev/a": day}), "hardly all time in bed")


def test_an_export_of_many_nights_is_matched_by_subject_and_overlap(study):
    nights = {
        (who, day): night_of(f"2025-05-{day}", seed)
        for seed, (who, day) in enumerate([("p1", 20), ("p1", 21), ("p2", 20), ("p2", 25)])
    }
    first = nights["p1", 20]
    wake = int(np.flatnonzero((first.stage == 0) & (np.arange(820) > 200))[0])
    split = [first.part(0, wake), first.part(wake + 1, 820)]
    nap = night_of("2025-05-21", 9, hour=14).part(0, 100)
    files = {f"psg/{who}_{day}": psg.edf(night) for (who, day), night in nights.items()}
    files["dev/p1"] = trackers.fitbit_export([*split, nap, nights["p1", 21]])
    files["dev/p2"] = trackers.fitbit_export([nights["p2", 20], night_of("2025-05-23")])
    run = study(
        files, reference='files = "psg/{subject}_{night}"', device='files = "dev/{subject}"'
    )
    assert run.nights["night"].tolist() == ["p1_20", "p1_21", "p2_20", "p2_25"]
    assert accuracy(run) == [1, 1, 1]
    assert run.nights["coverage"].tolist()[:3] == [1, 1, 1]
    assert "no record overlaps" in run.nights["reason"].iloc[3]  # missing, not a night of wake


def test_overlapping_exports_count_once_and_conflicting_ones_are_refused(study):
    night, other = night_of(), night_of(seed=2)
    files = {
        "psg/a": psg.edf(night),
        "dev/a/1": tracker_json.oura_export([night]),
        "dev/a/2": tracker_json.oura_export([night]),
    }
    assert accuracy(study(files, device='files = "dev/{night}/*"')) == [1]
    with pytest.raises(InputError, match="conflicts with"):
        study(
            files | {"dev/a/2": tracker_json.oura_export([other])}, device='files = "dev/{night}/*"'
        )


def test_one_export_cannot_serve_two_people_on_the_same_night(study):
    files = {
        "psg/a": psg.edf(night_of()),
        "psg/b": psg.edf(night_of(seed=2)),
        "dev/x": rows(night_of()),
    }
    with pytest.raises(InputError, match="same hours"):
        study(files, device='files = "dev/x"')


def test_a_wrong_zone_is_named_and_never_mended_silently(study):
    night = night_of()
    ahead = replace(night, start=night.start + dt.timedelta(hours=2))
    files = {"psg/a": psg.edf(night), "dev/a": rows(ahead, naive)}
    run = study(files)
    assert run.nights[["lag_s", "shift_s"]].values.tolist() == [[7200, 0]]
    assert accuracy(run)[0] < 0.6
    assert said(run, "time zone")
    for options in ({"offset_s": -7200}, {"align": "auto"}):
        moved = study(files, **options)
        assert accuracy(moved) == [1]
        assert moved.nights["shift_s"].item() == -7200


def test_a_zone_error_that_leaves_no_overlap_is_still_named(study):
    night = night_of()
    far = replace(night, start=night.start - dt.timedelta(hours=9))
    files = {
        "psg/a": psg.edf(night),
        "dev/a": rows(far, naive),
        "psg/b": psg.edf(night),
        "dev/b": rows(night, naive),
    }
    run = study(files)
    assert run.nights[["status", "lag_s"]].values.tolist() == [
        ["excluded", -32400],
        ["included", 0],
    ]


def test_bad_nights_are_listed_while_the_others_go_on(study):
    good = labels(night_of())
    files = {f"{side}/{night}": good for side in ("psg", "dev") for night in "abcd"}
    files |= {"psg/b": "W\nN2\nN7\n", "dev/c": "W\nW\nwoke?\n", "psg/e": good, "dev/z": good}
    files["nights.csv"] = "night,exclude\na,no\nb,\nc,0\nd,cap fell off\ne,FALSE\nf,\n"
    run = study(files, top='nights = "nights.csv"')
    reasons = run.nights.set_index("night")["reason"].fillna("")
    assert reasons["a"] == ""
    assert "psg/b, line 3: unknown stage 'N7'" in reasons["b"]
    assert "dev/c, line 3" in reasons["c"]
    assert "cap fell off" in reasons["d"]
    assert "no file" in reasons["e"]
    assert "no reference" in reasons["f"]
    assert run.notes.query("file == 'dev/z' and level == 'warning'").shape[0] == 1


def test_respiratory_events_give_both_indices(study):
    night = simulate_night(np.random.default_rng(3), night_of().start, 960, ahi=20)
    row = study({"psg/a": psg.edf(night), "dev/a": rows(night)}).reference_nights.iloc[0]
    assert row["apneas"] + row["hypopneas"] == len(night.events)
    assert row["ahi_sleep"] == pytest.approx(20, abs=0.1)
    assert row["ahi_recording"] == pytest.approx(len(night.events) / 8)


def test_numbered_epochs_pair_by_number(study):
    night = night_of()

    def numbered(first, base):
        return "epoch,stage\n" + "".join(
            f"{n + base},{STAGE_NAMES[night.stage[n]]}\n" for n in range(first, 820)
        )

    files = {
        "psg/a": numbered(0, 1),
        "dev/a": numbered(8, 1),
        "psg/b": numbered(0, 0),
        "dev/b": numbered(8, 0),
    }
    assert accuracy(study(files | {"psg/c": numbered(0, 1), "dev/c": numbered(0, 0)})) == [1, 1, 1]
