from somnobench.adapters.registry import read
from somnobench.metrics.stages import N2, N3, UNSCORED, W

HEADER = "onset\tduration\ttrial_type\n"


def test_n_a_may_stand_in_any_cell(write):
    rows = "0\tn/a\tW\n60\t60\tN2\n70\t5\tArtifact\nn/a\tn/a\tSync\n120\t30\tN3\n200\t2\tn/a\n"
    reading = read(write("sub-1_events.tsv", HEADER + rows))
    spans = reading.recordings[0].spans
    assert (spans.stage.tolist(), spans.end.tolist()) == ([W, N2, N3], [60, 120, 150])
    assert any("line 5" in note.message for note in reading.notes if note.level == "warning")


def test_n_a_in_a_column_of_stages_is_an_unscored_epoch(write):
    path = write("sub-1_events.tsv", "onset\tduration\tstage\n0\t30\tW\n30\t30\tn/a\n")
    assert read(path).recordings[0].spans.stage.tolist() == [W, UNSCORED]


def test_lights_and_marks_are_no_night(write):
    rows = "5\t0\tLights Off\n60\t0\tUnknown\n70\t0\tArtifact\n900\t0\tLights On\n"
    (marks,) = read(write("sub-1_events.tsv", HEADER + rows)).recordings
    assert (len(marks.spans), marks.lights_off, marks.lights_on) == (0, 5, 900)


def test_each_run_takes_its_own_acq_time(write):
    scans = [f"eeg/sub-1_run-{n}_eeg.edf\t2026-11-0{n}T23:00:00\n" for n in (1, 2)]
    write("sub-1/sub-1_scans.tsv", "filename\tacq_time\n" + "".join(scans))
    path = write("sub-1/eeg/sub-1_run-2_events.tsv", HEADER + "0\t30\tW\n")
    assert str(read(path).recordings[0].start) == "2026-11-02 23:00:00"


def test_a_header_alone_holds_no_night(write):
    assert read(write("sub-1_events.tsv", HEADER)).recordings == []
