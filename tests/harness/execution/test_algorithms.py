"""Commands and callables as devices."""

import json
import sys

import pandas as pd
import pytest

from somnobench.harness import InputError, validate

SCORER = """
import sys, time, os
from pathlib import Path

def score(path):
    counts = [int(count) for count in Path(path).read_text().split()]
    if counts[0] == 98:
        time.sleep(60)
    if counts[0] == 99:
        os.abort()
    return ["W" if 1 / (count - 50) > 0 else "SLEEP" for count in counts]

if __name__ == "__main__":
    print(*score(sys.argv[1]), sep="\\n", file=open(sys.argv[2], "w") if sys.argv[2:] else None)
"""


@pytest.fixture
def study(write):
    def study(device, nights=None, **options):
        write("scorer.py", SCORER)
        for night, counts in (nights or {"a; touch $(x)": "70 3 4 80"}).items():
            write(f"raw/{night}.txt", counts)
            write(f"psg/{night}.txt", "W\nN2\nN3\nW\n")
        text = '[reference]\nfiles = "psg/{night}.txt"\n[devices.new]\nfiles = "raw/{night}.txt"\n'
        path = write("study.toml", text + device)
        return validate(path, path.parent / "out", options=options, report=False)

    return study


def command(*words):
    return f"command = {json.dumps([sys.executable, 'scorer.py', *words])}\n"


def accuracy(run):
    return run.night_agreement.query("stage == 'ALL'")["accuracy"].tolist()


@pytest.mark.parametrize(
    "device", [command("{input}"), command("{input}", "{output}"), 'callable = "scorer:score"']
)
def test_an_algorithm_scores_each_raw_file(study, device):
    run = study(device)
    assert accuracy(run) == [1]
    assert run.nights["night"].tolist() == ["a; touch $(x)"]


def test_a_function_from_python_is_run_anew_every_time(study):
    for stages, wanted in ((["W", "SLEEP", "SLEEP", "W"], 1), (["W", "W", "SLEEP", "W"], 0.75)):
        run = study("", callable=lambda path, stages=stages: pd.DataFrame({"stage": stages}))
        assert accuracy(run) == [wanted]


def test_a_crash_or_a_hang_is_that_night_s_result(study):
    nights = {"a": "70 3 4 80", "b": "50 3 4 80", "c": "99 1 1 1", "d": "98 1 1 1"}
    run = study(command("{input}") + "timeout_s = 4", nights)
    reasons = run.nights["reason"].fillna("").tolist()
    assert reasons[0] == ""
    assert "status 1: ZeroDivisionError" in reasons[1]
    assert "ended with" in reasons[2]
    assert "longer than timeout_s = 4" in reasons[3]


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ('command = "python scorer.py {input}"', "list of words"),
        ('command = ["no-such-program", "{input}"]', "could not be started"),
        ('callable = "scorer.score"', "module:function"),
        ('callable = "scorer:scores"', "no attribute 'scores'"),
    ],
)
def test_an_algorithm_that_cannot_run_is_refused(study, device, message):
    with pytest.raises(InputError, match=message):
        study(device)
