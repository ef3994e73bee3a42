"""Known beats, written in the layouts of real exports."""

import datetime as dt
import json
import zipfile

import edfio
import numpy as np
import pytest

from somnobench.adapters.errors import InputError
from somnobench.adapters.options import Options
from somnobench.adapters.rigs.beats import read_beats
from somnobench.adapters.rigs.rates import read_rates

MS = np.random.default_rng(0).normal(900, 70, 240).astype(int)
ENDS = np.cumsum(MS) / 1000
START = dt.datetime(2024, 3, 14, 23, 58, tzinfo=dt.UTC)
UNIX = START.timestamp()
PACKETS = np.ceil(ENDS / 2) * 2


def clock(seconds, pattern="%Y-%m-%dT%H:%M:%S.%f"):
    return (START + dt.timedelta(seconds=float(seconds))).strftime(pattern)[:-3]


def lines(head, row):
    return head + "".join(row(t, ms) + "\n" for t, ms in zip(ENDS, MS, strict=True))


def packets(head, row):
    return head + "".join(row(t, MS[t == PACKETS].tolist()) + "\n" for t in np.unique(PACKETS))


ELAPSED = {
    "Elite HRV": lines("", lambda t, ms: f"{ms}"),
    "seconds": lines("RR-Intervalle\n", lambda t, ms: f"{ms / 1000}"),
    "decimal commas": lines("", lambda t, ms: f"{ms / 1000:.3f}".replace(".", ",")),
    "comments": lines("# KUBIOS\n# File: a.txt\n", lambda t, ms: f"{ms}.0"),
    "one line": ",".join(map(str, MS)),
    "two columns": lines("", lambda t, ms: f"{t:.3f}\t{ms}"),
    "spaces": lines("", lambda t, ms: f"  {t:.3f}   {ms / 1000}"),
    "Polar Flow": lines("duration,offline\n", lambda t, ms: f"{ms},false"),
    "numbered": lines("Beat,RR (ms)\n", lambda t, ms: f"{np.searchsorted(ENDS, t)},{ms}"),
    "Kubios": lines("Results\n\n,Time,RR interval\n,(s),(s)\n", lambda t, ms: f",{t},{ms / 1000}"),
    "cumulative": lines("rr,since_start\n", lambda t, ms: f"{ms},{t * 1000:.0f}"),
    "times": lines("beat_s\n0.0\n", lambda t, ms: f"{t}"),
    "bare times": lines("0.0\n", lambda t, ms: f"{t}"),
    "Movesense": json.dumps(
        {"data": [{"heartRate": {"average": 66.0, "rrData": [ms]}} for ms in MS.tolist()]}
    ),
}
EMPATICA = lines(f"{UNIX:.6f}, IBI\n", lambda t, ms: f"{t:.6f},{ms / 1000:.6f}")
CLOCKED = {
    "Empatica E4": EMPATICA,
    "Empatica, the start alone": EMPATICA.replace(", IBI", ""),
    "EmbracePlus": lines(
        f"systolic_peak_timestamp\n{UNIX * 1e9:.0f}\n", lambda t, ms: f"{(UNIX + t) * 1e9:.0f}"
    ),
    "Polar hrm": lines(
        "[Params]\nDate=20240314\nStartTime=23:58:00.0\nInterval=238\n\n[HRZones]\n190\n170\n150\n"
        "130\n\n[HRData]\n",
        lambda t, ms: f"{ms}",
    ),
    "Polar Sensor Logger": lines(
        "Phone timestamp;RR-interval [ms]\n", lambda t, ms: f"{clock(t)};{ms}"
    ),
    "Polar PPI": lines(
        "Phone Data RX timestamp;PP-interval [ms];error estimate [ms];blocker;contact;contact;"
        "hr [bpm]\n",
        lambda t, ms: f"{clock(t)};{ms};10;0;1;1;66",
    ),
    "Garmin by Labfront": lines(
        "timezoneOffsetInMs,unixTimestampInMs,isoDate,bbi\n",
        lambda t, ms: f"0,{(UNIX + t) * 1000:.0f},{clock(t)}+00:00,{ms}",
    ),
    "VU-AMS": lines(
        "Subject Id: P1\nR-peak time\tibi_cumulative\tibi\n",
        lambda t, ms: f"{clock(t, '%d-%m-%y/%H:%M:%S.%f')}\t{t * 1000:.0f}\t{ms}",
    ),
    "stamps at the beginning": lines("date,rr\n", lambda t, ms: f"{clock(t - ms / 1000)},{ms}"),
    "date apart": lines("Date,Time,IBI\n", lambda t, ms: f"{clock(t).replace('T', ',')},{ms}"),
}
IN_PACKETS = {
    "HRV Logger": lines(
        "timestamp, rr, since_start \n\n",
        lambda t, ms: f"{(UNIX + np.ceil(t / 2) * 2) * 1000:.0f},{ms},{t * 1000:.0f}",
    ),
    "lists": packets("time,hr,rr\n", lambda t, own: f'{clock(t)},66,"{own}"'),
    "further cells": packets(
        "time;hr;rr\n", lambda t, own: ";".join(map(str, [clock(t), 66, *own]))
    ),
    "JSON lines": packets("", lambda t, own: json.dumps({"timestamp": UNIX + t, "rrsMs": own})),
}


@pytest.fixture
def read(tmp_path):
    def read(text, name="a.txt", **options):
        (tmp_path / name).write_text(text)
        return read_beats(tmp_path / name, Options(timezone="UTC", **options))

    return read


@pytest.mark.parametrize("layout", [*ELAPSED, *CLOCKED, *IN_PACKETS])
def test_layouts(read, layout):
    (start, found), _ = read((ELAPSED | CLOCKED | IN_PACKETS)[layout])
    np.testing.assert_allclose(found.lengths, MS / 1000, atol=1e-5)
    assert (start is None) == (layout in ELAPSED)
    times = found.times + (start.timestamp() - UNIX if start else 0)
    np.testing.assert_allclose(times, ENDS, atol=0.9 if layout in IN_PACKETS else 0.002)
    assert found.follows[1:].all()


@pytest.mark.parametrize("text", [EMPATICA, IN_PACKETS["HRV Logger"].replace("\n\n", "\n")])
def test_lost_beats_break_the_succession(read, text):
    rows = text.splitlines()
    found = read("\n".join(rows[:101] + rows[105:]))[0].intervals
    assert {0, 100} <= {*np.flatnonzero(~found.follows)} <= {0, 99, 100}


def test_flagged_beats_are_left_out_and_keep_their_time(read):
    text = ELAPSED["Polar Flow"].replace("false", "true", 3)
    (_, found), notes = read(text, "2024-03-14 23-58-00.txt")
    np.testing.assert_allclose(found.times, ENDS[3:])
    assert "Left out 3 intervals marked in offline." in [note.message for note in notes]


def test_bluetooth_ticks(read):
    text = lines("time,rr\n", lambda t, ms: f"{clock(np.ceil(t))},{ms * 1.024:.0f}")
    assert any(note.level == "warning" and "1/1024" in note.message for note in read(text)[1])
    np.testing.assert_allclose(read(text, unit="1/1024")[0].intervals.lengths, MS / 1000, atol=1e-3)


def test_empaticas_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "e4.zip", "w") as archive:
        archive.writestr("HR.csv", "1\n")
        archive.writestr("IBI.csv", EMPATICA)
    assert read_beats(tmp_path / "e4.zip")[0].start == START


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "fewer than three"),
        (lines("time,hr\n", lambda t, ms: f"{clock(t)},{60000 // ms}"), 'format = "rates"'),
        (lines("time,rr\n", lambda t, ms: f"{clock(t)},{ms // 60}"), 'format = "rates"'),
        (lines("rr,rr_corrected\n", lambda t, ms: f"{ms},{ms + 5}"), "several columns"),
        (lines("time\n", lambda t, ms: clock(round(t))), "whole seconds"),
        (ELAPSED["Elite HRV"] + "oops\n800\n", "line 241"),
        (
            CLOCKED["date apart"] + lines("", lambda t, ms: f"{clock(t).replace('T', ',')},800"),
            "steps back",
        ),
    ],
    ids=range(7),
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_rmssd_and_spo2_in_a_table_of_rates(tmp_path):
    (tmp_path / "a.csv").write_text(
        "time_s,HR,hrv_rmssd,SpO2 (%),sdnn\n0,60,41,0.97,50\n300,62,,0.95,55\n600,61,44,0,52\n"
    )
    rates, notes = read_rates(tmp_path / "a.csv")
    np.testing.assert_allclose([rates.rmssd, rates.spo2], [[41, np.nan, 44], [97, 95, np.nan]])
    assert "Columns not read: sdnn." in [note.message for note in notes]


def test_a_psgs_oximeter(tmp_path):
    def channel(label, values, top):
        return edfio.EdfSignal(np.repeat(values, 4) * 1.0, 4, label=label, physical_range=(0, top))

    signals = [channel("SaO2", [100, 96, 0, 93], 100), channel("Pulse", [60, 61, 0, 63], 255)]
    edfio.Edf([*signals, channel("Resp", [9, 20, 9, 20], 30)]).write(tmp_path / "a.edf")
    rates, _ = read_rates(tmp_path / "a.edf")
    np.testing.assert_allclose(
        [rates.spo2, rates.hr], [[100, 96, np.nan, 93], [60, 61, np.nan, 63]]
    )
    assert rates.rr is None
    assert read_rates(tmp_path / "a.edf", Options(format="spo2"))[0].hr is None


@pytest.mark.parametrize("stamp", [float, np.ceil])
def test_rows_logged_twice_count_once(read, stamp):
    text = lines("time,rr\n", lambda t, ms: "\n".join([f"{clock(stamp(t))},{ms}"] * 2))
    np.testing.assert_allclose(read(text)[0].intervals.lengths, MS / 1000)


def test_beats_that_are_not_valid(read):
    text = lines("time,rr,valid\n", lambda t, ms: f"{clock(t)},{ms},{int(ms < 1000)}")
    np.testing.assert_allclose(read(text)[0].intervals.lengths, MS[MS < 1000] / 1000)


def test_spo2_with_its_sign(tmp_path):
    (tmp_path / "a.csv").write_text("time_s,SpO2\n0,97%\n1,95 %\n2,96%\n")
    rates, notes = read_rates(tmp_path / "a.csv")
    assert rates.spo2.tolist() == [97, 95, 96]
    assert not any("not read" in note.message for note in notes)
