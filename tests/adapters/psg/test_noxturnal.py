import datetime as dt

import pytest

from somnobench.adapters import InputError
from somnobench.adapters.stages.events import event_kind

NAMES = "Heure de début,Heure de fin,Événement,Durée,"
FILE = f"""{NAMES}
[],[],[],[s],
15/01/2016 22:29:40,15/01/2016 22:29:40,Début de l'analyse,0,
15/01/2016 22:30:00,15/01/2016 22:30:30,Éveil,30,
15/01/2016 22:30:30,15/01/2016 22:31:00,N2,30,
15/01/2016 22:30:30,15/01/2016 22:31:00,Artefact,30,
15/01/2016 22:30:35,15/01/2016 22:30:47,A. Obstructive,12.5,
15/01/2016 22:30:48,15/01/2016 22:30:53,Micro-éveil,5,
15/01/2016 22:31:05,15/01/2016 22:31:25,Artefact,20,
15/01/2016 22:31:30,15/01/2016 22:32:00,REM,30,
"""


@pytest.mark.parametrize(
    "content",
    [
        FILE.encode("utf-16"),
        FILE.replace(",", ";").replace("12.5", "12,5").encode("cp1252"),
        FILE.replace("[],[],[],[s],\n", ""),
        FILE.replace(NAMES, "Start Time,End Time,Event,Duration,").replace("Éveil", "Wake"),
        FILE.replace(NAMES, "Alku,Loppu,Tapahtuma,Kesto,"),
    ],
)
def test_stages_among_events(night, content):
    got = night(content)
    assert (got.format, got.stages, got.warnings) == ("noxturnal", "W N2 ? REM", "")
    assert (got.start, got.events) == (dt.datetime(2016, 1, 15, 22, 30), (("apnea", 35, 12.5),))


def test_stage_in_an_unknown_language_is_refused_and_not_dropped(night):
    file = FILE.replace("Éveil", "Valve")
    with pytest.raises(InputError, match="line 4: unknown stage 'Valve'"):
        night(file)
    assert night(file, codes={"Valve": "W"}).stages == "W N2 ? REM"


def test_stages_exported_alone_give_no_ahi(night):
    lines = FILE.splitlines(keepends=True)
    assert night("".join(lines[:2] + lines[3:5])).events is None


def test_cut_off(night):
    assert "cut off" in night(FILE[:-3]).warnings


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("apnea", ["A. Mixed", "A. Mixte", "A. Zentral", "A. Obstruktiv", "Apnée", "Apneia"]),
        ("hypopnea", ["H. Obstructive", "H.Mixed", "Hypopnée", "Hipopnea", "Ipopnea"]),
        (None, ["Désat", "Arousal (Apnea)", "Hypercapnea", "Body event", "RERA"]),
    ],
)
def test_names_of_respiratory_events(kind, labels):
    assert {event_kind(label) for label in labels} == {kind}
