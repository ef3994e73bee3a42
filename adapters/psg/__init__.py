"""Exports of PSG systems and scoring software, one module a format."""

MODULES: tuple[str, ...] = (
    "edf",
    "profusion",
    "nsrr",
    "rml",
    "alice",
    "domino",
    "dreem",  # before RemLogic, whose table it shares
    "remlogic",
    "noxturnal",
    "luna",
    "visbrain",
)
