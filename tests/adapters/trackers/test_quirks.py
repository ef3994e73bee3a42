"""Dates, second writers and gaps that vendors' exports leave to the reader."""

import datetime as dt

import pytest

from somnobench.adapters.registry import read

BED = [dt.datetime(2026, 3, 1, 23, 30), dt.datetime(2026, 3, 2, 23, 50)]
MINUTES = [(bed, bed + dt.timedelta(minutes=n)) for bed in BED for n in range(90)]
DAY = dt.timedelta(days=1)


@pytest.mark.parametrize("order", [list, sorted])
@pytest.mark.parametrize(
    "date_of",
    [
        lambda bed, _: bed + DAY,
        lambda bed, _: bed + 2 * DAY,
        lambda _, at: at,
        lambda _, at: at + DAY,
    ],
    ids=["waking", "waking, a day ahead", "own", "own, a day ahead"],
)
def test_zepps_summary_dates_the_minutes(write, runs, said, date_of, order):
    rows = order(f"{date_of(bed, at):%Y-%m-%d},{at:%H:%M},LIGHT,,\n" for bed, at in MINUTES)
    path = write("SLEEP_MINUTE/a.csv", "date,time,stage,hr,respiratory_rate\n" + "".join(rows))
    assert "No summary" in said(read(path), "warning")
    naps = r'"[{\"start\":\"x\",\"end\":\"y\"}]"'
    utc = [(bed - dt.timedelta(hours=8), bed - dt.timedelta(hours=6.5)) for bed in BED]
    nights = "".join(
        f"2026-03-02,0,90,0,{start}+0000,{stop}+0000,0,{naps}\n" for start, stop in utc
    )
    write(
        "SLEEP/b.csv",
        "date,deepSleepTime,shallowSleepTime,wakeTime,start,stop,REMTime,naps\n" + nights,
    )
    reading = read(path)
    assert [(night.start, runs(night)) for night in reading.recordings] == [
        (b, "LIGHT 90") for b in BED
    ]
    assert not said(reading, "warning")


@pytest.mark.parametrize(("totals", "night"), [("600,0", "LIGHT 10"), ("0,600", "DEEP 10")])
def test_of_two_withings_hypnograms_the_totals_decide(write, runs, said, totals, night):
    write(
        "sleep.csv",
        "from,to,light (s),deep (s),rem (s),awake (s)\n"
        f"2024-05-13T23:00:00+02:00,2024-05-13T23:11:00+02:00,{totals},0,0\n",
    )
    rows = '2024-05-13T23:00:00+02:00,"[300,300]","[1,1]"\n'
    rows += '2024-05-13T23:00:17+02:00,"[300,300]","[2,2]"\n'
    reading = read(write("raw_tracker_sleep-state.csv", "start,duration,value\n" + rows))
    assert [runs(each) for each in reading.recordings] == [night]
    assert "Two hypnograms" in said(reading, "warning")


def test_apples_gaps_are_wake_only_in_nights_that_could_not_say_so(read_content, runs):
    rows = [(1, 1, "Asleep"), (1, 3, "Asleep"), (2, 1, "Core"), (2, 3, "Awake")]
    text = "".join(f"2022-09-0{d} 0{h}:00,2022-09-0{d} 0{h + 1}:00,{v},Watch\n" for d, h, v in rows)
    nights = read_content("Start,End,Value,Source\n" + text).recordings
    assert [runs(n) for n in nights] == ["SLEEP 60, W 60, SLEEP 60", "LIGHT 60, gap 60, W 60"]


def test_a_lost_event_of_sleep_as_android_is_flagged(read_content, said):
    events = "LIGHT_START-1640419080000,REM_END-1640419680000,LIGHT_END-1640420280000"
    text = f"Id,Tz,From,To,Sched,Hours,Event,Event,Event\n1640419080000,UTC,,,,,{events}\n"
    assert "REM do not pair up" in said(read_content(text), "warning")
