"""Files that only a study brings together."""

import json

import pytest

import somnobench as sb

STAGES = ["W"] * 20 + ["N2"] * 300 + ["N3"] * 200 + ["REM"] * 200 + ["W"] * 20


def numbered(labels):
    return "epoch,stage\n" + "".join(f"{n},{stage}\n" for n, stage in enumerate(labels, 1))


def validated(tmp_path, reference, device):
    study = {
        "timezone": "+01:00",
        "reference": {"files": str(tmp_path / "psg_{subject}.csv"), **reference},
        "devices": {"ring": {"files": str(tmp_path / device)}},
    }
    (tmp_path / "psg_ann.csv").write_text(numbered(STAGES))
    return sb.validate(study, tmp_path / "run", report=False)


@pytest.mark.parametrize(("whose", "doubted"), [("ann", False), ("bo", True)])
def test_the_next_page_must_be_the_same_wearers(tmp_path, whose, doubted):
    for name, day, token in (("ann_1", 14, "abc"), (f"{whose}_2", 15, None)):
        night = {
            "bedtime_start": f"2024-03-{day}T23:00:00+01:00",
            "sleep_phase_5_min": "444" + "2" * 29 + "1" * 20 + "3" * 20 + "44",
        }
        (tmp_path / f"{name}.json").write_text(json.dumps({"data": [night], "next_token": token}))
    run = validated(tmp_path, {"start": "2024-03-14 23:00:00"}, "{subject}_*.json")
    assert ("doubts" in run.tables and "first_page" in {*run["doubts"].kind}) == doubted


def test_numbered_epochs_are_paired_by_number_where_only_one_side_has_a_start(tmp_path):
    text = "Start time: 2024-03-14 23:00:00\n" + numbered(STAGES[:-5])
    (tmp_path / "ring_ann.csv").write_text(text)
    run = validated(tmp_path, {}, "ring_{subject}.csv")
    assert run.agreement.query("measure == 'TST'").bias.tolist() == [0]
