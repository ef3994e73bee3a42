"""Pages of a reply, several wearers in a file, and a wearer's own trimming. All are invented."""

import io
import json
import zipfile

import pytest


def night(day, **more):
    return {
        "bedtime_start": f"2024-03-{day:02}T23:00:00+01:00",
        "bedtime_end": f"2024-03-{day + 1:02}T00:00:00+01:00",
        "sleep_phase_5_min": "442221122334",
        **more,
    }


def page(days, token=None):
    return json.dumps({"data": [night(day) for day in days], "next_token": token})


def said(reading, level):
    return " ".join(note.message for note in reading.notes if note.level == level)


@pytest.mark.parametrize(
    ("pages", "whole"),
    [
        ({"1": page([1, 2], "a"), "2": page([3, 4], "b"), "3": page([5])}, True),
        ({"1": page([5, 4, 3], "a"), "2": page([2, 1])}, True),
        ({"1": page([1], "a"), "2": page([2])}, True),
        ({"1": page([1, 2], "a"), "3": page([5])}, False),
        ({"1": page([1, 2], "a"), "2": page([3, 4], "b")}, False),
        ({"1": page([1], "a"), "2": page([2], "b")}, False),
        ({"earlier query": page([1, 2]), "1": page([3, 4], "a")}, False),
        ({"ann/1": page([1, 2], "a"), "bo/1": page([3, 4])}, False),
    ],
)
def test_a_page_is_no_doubt_where_the_next_is_there(read_content, pages, whole):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in pages.items():
            archive.writestr(f"{name}.json", text)
    assert bool(said(read_content(packed.getvalue()), "doubt")) != whole


@pytest.mark.parametrize("people", [("ann", "bo"), ("ann", "ann")])
def test_several_wearers_in_one_export_are_a_warning(read_content, people):
    rows = [night(day, participant=name) for day, name in enumerate(people, 1)]
    table = "\n".join(",".join(cells) for cells in (rows[0], *(row.values() for row in rows)))
    for text in (table + "\n", json.dumps(rows)):
        assert ("2 people" in said(read_content(text), "warning")) == (people[0] != people[1])


@pytest.mark.parametrize(("asleep", "minutes"), [("PT7H30M", 450), ("PT8H", 480), (None, 480)])
def test_polars_trimming_holds_where_its_totals_show_it(read_content, asleep, minutes):
    hypnogram = {
        "sleepStart": "2024-03-14T23:00:00+01:00",
        "sleepEnd": "2024-03-15T07:00:00+01:00",
        "sleepStartOffset": 1200,
        "sleepEndOffset": -600,
        "sleepStateChanges": [
            {"offsetFromStart": "PT0S", "state": "NONREM2"},
            {"offsetFromStart": "PT2H", "state": "REM"},
        ],
    }
    export = [{"evaluation": {"asleepDuration": asleep}, "sleepResult": {"hypnogram": hypnogram}}]
    reading = read_content(json.dumps(export))
    [sleep] = reading.recordings
    assert (sleep.start.minute, sleep.spans.end[-1]) == (20 * (minutes == 450), 60 * minutes)
    assert "moved the start" in said(reading, "warning")
