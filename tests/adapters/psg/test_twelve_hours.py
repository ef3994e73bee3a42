import pytest

from somnobench.adapters import InputError

TIMES = [
    f"{hour}:{minute:02}:{s}"
    for hour, minute in [(12, 57), (12, 58), (12, 59), ("01", 0), ("01", 1)]
    for s in ("00", "30")
]
DOMINO = "Signal ID: SchlafProfil\\profil\nStart Time: 3/14/2024 12:57:00 AM\nRate: 30 s\n\n"
REMLOGIC = "RemLogic Event Export\n\nTime [hh:mm:ss]\tEvent\tDuration[s]\n"


@pytest.mark.parametrize(
    ("head", "row"), [(DOMINO, "{},000; N2\n"), (REMLOGIC, "{}\tSLEEP-S2\t30\n")]
)
def test_times_without_am_or_pm_are_refused(read_content, head, row):
    with pytest.raises(InputError, match="without AM or PM"):
        read_content(head + "".join(map(row.format, TIMES)))
