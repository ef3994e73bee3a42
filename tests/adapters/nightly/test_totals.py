"""Invented rows under the vendors' own headers."""

import datetime as dt
import json

import pytest

from somnobench.adapters.errors import InputError
from somnobench.adapters.nightly.exports import read_totals
from somnobench.adapters.options import Options

WHOOP = (
    "Cycle start time,Cycle end time,Cycle timezone,Sleep onset,Wake onset,Sleep performance %,"
    "Asleep duration (min),In bed duration (min),Light sleep duration (min),"
    "Deep (SWS) duration (min),REM duration (min),Awake duration (min),Sleep need (min),"
    "Sleep debt (min),Sleep efficiency %,Nap\n"
    "2025-03-04 23:10:00,,UTC+07:00,2025-03-04 23:10:00,2025-03-05 06:40:00,80,"
    "400,450,210,90,100,50,500,30,89,false\n"
)
GERMAN = (
    "Zeitzone des Zyklus,Beginn des Schlafs,Beginn des Aufwachens,Schlafdauer (Min.),"
    "Dauer im Bett (Min.),Dauer des Leichtschlafs (Min.),Dauer des Tiefschlafs (Min.),"
    "Dauer des REM-Schlafs (Min.),Dauer des Aufwachens (Min.),Schlafeffizienz %\n"
    "UTC+07:00,2025-03-04 23:10:00,2025-03-05 06:40:00,400,450,210,90,100,50,89\n"
)
MI_FIT = (
    "\ufeffdate,deepSleepTime,shallowSleepTime,wakeTime,start,stop,REMTime,naps\n"
    "2025-03-04,0,0,0,2025-03-03 23:00:00+0000,2025-03-03 23:00:00+0000,0,\n"
    "2025-03-05,90,210,50,2025-03-04 16:10:00+0000,2025-03-04 23:40:00+0000,100,"
    '"[{\\"start\\":\\"2025-03-05 07:00:00+0000\\", \\"end\\":\\"2025-03-05 07:30:00+0000\\"}]"\n'
)
OLD_MI_FIT = (
    "date,lastSyncTime,deepSleepTime,shallowSleepTime,wakeTime,start,stop\n"
    "2025-03-05,1741150000,90,310,50,1741104600,1741131600\n"
)
GARMIN = json.dumps(
    [
        {"retro": False},
        {
            "sleepStartTimestampGMT": "2025-03-04T16:10:00.0",
            "sleepEndTimestampGMT": "2025-03-04T23:40:00.0",
            "calendarDate": "2025-03-05",
            "deepSleepSeconds": 5400,
            "lightSleepSeconds": 12600,
            "remSleepSeconds": 6000,
            "awakeSleepSeconds": 3000,
        },
    ]
)


@pytest.fixture
def rows(write):
    return lambda text: read_totals(write("export", text), Options(), "export")[0]


@pytest.mark.parametrize("text", [WHOOP, GERMAN, MI_FIT, OLD_MI_FIT, GARMIN])
def test_exports(rows, text):
    (row,) = rows(text)
    assert (row.values["TST"], row.values["DEEP"]) == (400, 90)
    assert row.values.get("WAKE", row.values.get("WASO_SPT")) == 50
    assert row.clocks["onset"] == dt.datetime(2025, 3, 4, 16, 10, tzinfo=dt.UTC)
    assert row.end - row.begin == dt.timedelta(minutes=450)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *[("TST (h)", "7.5"), ("Total sleep time", "7:30"), ("Time asleep", "7h 30m")],
        *[("total_sleep_duration", "27000"), ("tst_sec", "27000"), ("Hours slept", '"7,5"')],
    ],
)
def test_units(rows, name, cell):
    (row,) = rows(f"subject,{name},SE\nP1,{cell},0.9\n")
    assert row.values == {"TST": 450, "SE": 90}


def test_a_diary_gives_what_follows_from_it(rows):
    first, second = rows(
        "Date,Bedtime,Sleep latency (min),WASO (min),Wake time,Out of bed,Notes\n"
        "2025-03-04,11:00 PM,20,10,6:30 AM,7:00 AM,fine\n"
        "2025-03-05,12:30 AM,n/a,0,7:00 AM,7:00 AM,\n"
    )
    assert first.values == {"SOL": 20, "WASO": 10, "TIB": 480, "TST": 420, "SE": 87.5}
    assert second.values["TIB"] == 390
    assert second.values["TST"] != second.values["TST"]


def test_a_spreadsheets_day_numbers_are_times(rows):
    (row,) = rows("subject,Sleep onset,TST\nP1,45730.9652777778,400\n")
    assert row.begin == dt.datetime(2025, 3, 14, 23, 10)


def test_a_slip_is_refused_with_its_line(rows):
    with pytest.raises(InputError, match=r"line 3: '4oo'"):
        rows("subject,TST\nP1,400\nP2,4oo\n")
