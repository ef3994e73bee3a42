import datetime as dt
import gzip
import io
import zipfile

import pytest

from somnobench.adapters import InputError
from somnobench.adapters.cells.archives import file_source
from somnobench.adapters.options import Options
from somnobench.adapters.psg.edf_file import open_edf


def lists(*annotations):
    """Annotation lists of (onset, duration or None, text), after the one that keeps the time."""
    return "+0\x14\x14\0" + "".join(
        f"{onset:+}" + ("" if length is None else f"\x15{length}") + f"\x14{text}\x14\0"
        for onset, length, text in annotations
    )


def edf(
    *records,
    field="Startdate 30-MAY-2024 X X X",
    date="30.05.24",
    time="22.15.00",
    count=None,
    kind="EDF+C",
    encoding="utf-8",
    signal=False,
):
    """A file laid out by the specification, with 600 bytes of annotations in each record."""
    width = 3 if kind.startswith("BDF") else 2
    channels = [("EEG µ", 2)] * signal + [(f"{kind[:3]} Annotations", 600 // width)]
    fields = [("X X X X", 80), (field, 80), (date, 8), (time, 8), (256 * (len(channels) + 1), 8)]
    fields += [
        (kind, 44),
        (len(records) if count is None else count, 8),
        (1, 8),
        (len(channels), 4),
    ]
    fields += [(label, 16) for label, _ in channels]
    for value in (("", 80), ("", 8), (-32768, 8), (32767, 8), (-32768, 8), (32767, 8), ("", 80)):
        fields += [value] * len(channels)
    fields += [(samples, 8) for _, samples in channels] + [("", 32)] * len(channels)
    header = b"".join(str(value).encode(encoding).ljust(size) for value, size in fields)
    samples = b"".join(n.to_bytes(width, "little") for n in (7, 9)) * signal
    body = b"".join(samples + record.encode(encoding).ljust(600, b"\0") for record in records)
    return (b"\xffBIOSEMI" if width == 3 else b"0       ") + header + body


TWO = lists((0, 30, "Sleep stage W"), (30, 30, "Sleep stage N2"))
MORE = lists((60, 30, "Sleep stage R"))
START = dt.datetime(2024, 5, 30, 22, 15)


@pytest.mark.parametrize("kind", ["EDF+C", "BDF+C"])
def test_runs_lights_and_events(night, kind):
    record = lists(
        (0, 60, "Sleep stage W"),
        (12.5, 0, "Lights off@@EEG F4-A1"),
        *((60 + 30 * i, 30, f"Sleep stage {name}") for i, name in enumerate("1234R?N")),
        (270, 30, "Movement time"),
        (95, 12, "Obstructive Apnea"),
        (100, 20, "Desaturation"),
        (185, 0.5, "REM"),
        (190, None, ""),
        (290, None, "Lights on"),
    )
    got = night(edf(record, kind=kind, signal=True))
    assert (got.format, got.start, got.warnings) == ("edf", START, "")
    assert got.stages == "W W N1 N2 N3 N3 REM ? NREM ?"
    assert (got.lights, got.events) == ((12.5, 290), (("apnea", 95, 12),))


@pytest.mark.parametrize(
    ("header", "start"),
    [
        ({"field": "Startdate X X X X"}, START),
        ({"field": "Startdate 99-XXX-2024 X"}, START),
        ({"date": "00.00.00"}, START),
        ({"time": "22:15:00"}, START),
        ({"field": "", "date": "02.01.99"}, dt.datetime(1999, 1, 2, 22, 15)),
        ({"field": "Startdate X", "date": "00.00.00"}, START.time()),
        ({"field": "Startdate X", "date": "01.01.85"}, START.time()),
        ({"field": "Startdate X", "date": "01.01.85", "time": "00.00.00"}, None),
        ({"time": "99.99.99"}, None),
    ],
)
def test_start(night, header, start):
    assert night(edf(TWO, **header)).start == start


def test_start_takes_the_users_zone(night):
    assert (
        night(edf(TWO), timezone="Europe/Berlin").start.isoformat() == "2024-05-30T22:15:00+02:00"
    )


def test_two_start_dates_are_flagged(night):
    assert "two start dates" in night(edf(TWO, date="29.05.24")).warnings


def test_latin_1(night):
    got = night(edf(lists((0, 30, "Éveil"), (30, 30, "N2")), encoding="latin-1"))
    assert got.stages == "W N2"
    assert "Windows-1252" in got.notes


def test_pause_of_a_discontinuous_file_is_unscored(night):
    after = "+120\x14\x14\0+120\x1530\x14Sleep stage R\x14\0"
    assert night(edf(TWO, after, kind="EDF+D")).stages == "W N2 ? ? REM"


def test_stages_without_durations(night):
    record = lists(*((30 * i, None, name) for i, name in enumerate(["W", "W", "Movement", "N1"])))
    assert night(edf(record)).stages == "W W ? N1"


def test_stray_stage_without_a_duration(night):
    assert night(edf(TWO, lists((60, None, "Sleep stage R")))).stages == "W N2 REM"


def test_unknown_stage_is_refused_until_it_has_a_code(night):
    file = edf(TWO, lists((60, 30, "Sleep stage 5")))
    with pytest.raises(InputError, match="unknown stage 'Sleep stage 5'"):
        night(file)
    assert night(file, codes={"Sleep stage 5": "REM"}).stages == "W N2 REM"


def test_digits_are_not_guessed(night):
    file = edf(lists((0, 30, "0"), (30, 30, "5")))
    with pytest.raises(InputError, match="no sleep stages, only: 0, 5"):
        night(file)
    assert night(file, codes="nsrr").stages == "W REM"


@pytest.mark.parametrize(("count", "warning"), [(-1, "no count"), (1, "longer"), (3, "cut off")])
def test_wrong_record_count(night, count, warning):
    got = night(edf(TWO, MORE, count=count))
    assert got.stages == "W N2 REM"
    assert warning in got.warnings


@pytest.mark.parametrize("size", [100, 300, 512, 600])
def test_cut_before_the_first_whole_record(night, size):
    with pytest.raises(InputError, match="is cut off inside"):
        night(edf(TWO)[:size])


def test_cut_in_a_packed_file(night):
    assert "holds 1 of its 2" in night(gzip.compress(edf(TWO, MORE)[:-9])).warnings


def test_damaged_annotation_is_not_passed_over(night):
    with pytest.raises(InputError, match=r"data record 1: the annotation .* is damaged"):
        night(edf(TWO.replace("+30", "+3x")))


def test_archive_of_signals_and_their_scoring(night):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("psg.rec", edf(lists(), signal=True))
        archive.writestr("scoring.edf", edf(TWO))
    assert night(packed.getvalue()).stages == "W N2"


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
@pytest.mark.parametrize("kind", ["EDF+C", "BDF+C"])
def test_signals_of_a_faulty_file(write, kind, encoding):
    faults = {"field": "", "date": "00.00.00", "time": "22:15:00", "count": -1}
    path = write("x", edf(TWO, MORE, signal=True, kind=kind, encoding=encoding, **faults))
    (signal,) = open_edf(file_source(path, Options())).signals()
    assert (signal.label, signal.data.tolist()) == ("EEG µ", [7, 9, 7, 9])


def test_bare_words_beside_numbered_stages(night):
    record = lists((0, 30, "Stage 1"), (30, 30, "REM"), (60, 30, "Stage 2"), (90, 47, "Wake"))
    assert night(edf(record)).stages == "N1 REM N2 W W"
