import csv
import datetime as dt
import json

import pytest

from somnobench.adapters import InputError
from somnobench.adapters.registry import read
from somnobench.metrics.stages import DEEP, LIGHT, REM, W

STATES = """start,duration,value
2024-05-13T23:02:00+02:00,"[60,60,60]","[1,2,3]"
2024-05-13T23:00:00+02:00,"[60,60,60]","[0,0,1]"
2024-05-13T23:07:00+02:00,[120],[1]
2024-05-13T22:50:00+02:00,[60],[0]
2024-05-14T15:00:00+02:00,[60],[0]
"""
SUMMARY = """from,to,"light (s)","deep (s)","rem (s)","awake (s)"
2024-05-13T23:00:00+02:00,2024-05-13T23:09:00+02:00,{},60,60,120
"""
NIGHT = "W 2, LIGHT 1, DEEP 1, REM 1, gap 2, LIGHT 2"


def test_real_export_matches_the_vendors_totals(shared, minutes, said):
    folder = shared / "data/trackers/withings"
    reading = read(folder / "raw_sleep-monitor_sleep-state.csv")
    rows = list(csv.reader((folder / "sleep.csv").read_text().splitlines()))[1:]
    for night, row in zip(reading.recordings, rows, strict=True):
        assert night.start.isoformat() == row[0]
        exits = (night.spans.end - night.spans.onset)[night.spans.label == "(gap)"].sum()
        ours = [minutes(night, s) * 60 - exits * (s == W) for s in (LIGHT, DEEP, REM, W)]
        assert ours == [*map(int, row[2:6])]
    assert not said(reading, "warning")


def test_real_series_matches_on_complete_nights_and_flags_the_other(shared, minutes, said):
    folder = shared / "data/trackers/withings"
    reading = read(folder / "api-series.json")
    summaries = json.loads((folder / "api-summary.json").read_text())["body"]["series"]
    complete = sorted(summaries, key=lambda night: night["startdate"])[:-1]
    names = {LIGHT: "lightsleep", DEEP: "deepsleep", REM: "remsleep", W: "wakeup"}
    for night, summary in zip(reading.recordings, complete, strict=True):
        assert night.start.timestamp() == summary["startdate"]
        assert night.start.utcoffset() == dt.timedelta(hours=2)
        exits = (night.spans.end - night.spans.onset)[night.spans.label == "(gap)"]
        assert len(exits) == summary["data"]["out_of_bed_count"]
        for stage, name in names.items():
            stated = summary["data"][f"{name}duration"] + exits.sum() * (stage == W)
            assert minutes(night, stage) * 60 == pytest.approx(stated)
    assert "2021-04-24 22:30 differ" in said(reading, "warning")


def test_each_real_night_keeps_its_own_offset(shared):
    reading = read(shared / "data/trackers/withings/clock-change/raw_bed_sleep-state.csv")
    assert [f"{night.start:%z}" for night in reading.recordings] == ["+0200", "+0200", "+0100"]


def test_unsorted_repeated_minutes_and_stretches_of_wake(read_content, runs):
    (night,) = read_content(STATES).recordings
    assert runs(night) == f"W 1, gap 9, {NIGHT}"
    assert night.scheme is None


def test_the_summary_gives_the_ends_and_look_alikes_are_ignored(read_content, zipped, runs):
    files = {"raw_bed_sleep-state.csv": STATES, "sleep.csv": SUMMARY.format(180)}
    files["raw_tracker_steps.csv"] = STATES.replace("05-13", "05-11")
    files["heart.csv"] = 'start,duration,value\n2024-05-10T23:00:00+02:00,"[60,60]","[61,58]"\n'
    (night,) = read_content(zipped(files)).recordings
    assert runs(night) == NIGHT.replace("gap", "W")  # a bed sensor's gap is a bed exit


def test_a_summary_that_differs_warns_and_cuts_nothing(write, runs, said):
    write("sleep.csv", SUMMARY.format(600))
    reading = read(write("states.csv", STATES))
    assert runs(reading.recordings[0]) == f"W 1, gap 9, {NIGHT}"
    assert "LIGHT 3.0 min against 10.0" in said(reading, "warning")


def test_two_devices_of_an_account_are_not_mixed(read_content, zipped):
    archive = zipped({"raw_bed_sleep-state.csv": STATES, "raw_tracker_sleep-state.csv": STATES})
    with pytest.raises(InputError, match="several devices"):
        read_content(archive)
    assert len(read_content(archive, member="raw_bed*").recordings) == 1


def test_lists_of_unequal_length_are_flagged(read_content, said):
    assert "line 2" in said(read_content(STATES.replace("[1,2,3]", "[1,2]")), "warning")


def test_a_series_alone_knows_only_utc(read_content):
    series = [{"startdate": 1715634000, "enddate": 1715634600, "state": 1}]
    (night,) = read_content(json.dumps({"body": {"series": series}})).recordings
    assert night.start == dt.datetime(2024, 5, 13, 21, tzinfo=dt.UTC)
    assert night.start.tzinfo is dt.UTC
