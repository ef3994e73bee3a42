"""What a guest is told of an entry's files, found without a look at the reference's stages.

The files are read before the reference is within reach. Of pairing them with it, only the names of
the nights that got nothing are passed on, and none of its messages.
"""

import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....adapters.errors import InputError, listed, quoted
from ...execution.reading import read_study
from ...execution.workers import Workers
from ...nights.ingest import Ingested, ingest
from ...nights.schemes import source_scheme
from ...store.ledger import Ledger
from ...study.nights_table import LIGHTS
from ...study.study_file import Study
from .attempt import Attempt
from .summaries import recognised

_PLACING = (
    "Name files or rows by the benchmark's nights. For times, check `timezone` and `date_order`; "
    "if the files begin with the recording, set `start` to 0."
)


def read_alone(attempt: Attempt, study: Study) -> None:
    ((name, spec),) = study.settings.devices.items()
    # Any other word would be looked up in the host's table of nights.
    if spec.start not in (None, *LIGHTS, study.reference.start) and not re.fullmatch(
        r"[-+\d][-+\d:./ TZ]*([ap]m)?", spec.start or "", re.IGNORECASE
    ):
        mend = "Give a time, seconds, or lights_off."
        raise InputError(f"`start` cannot be {quoted(spec.start)} here.", mend)
    ledger = Ledger()
    with Workers(1, progress=attempt.progress) as workers:
        pieces = read_study(_with(study, reference=None), ledger, workers).devices[name]
    for piece in pieces:
        if piece.problem:
            (ledger.warn if piece.damaged else ledger.note)(piece.problem.one_line(), source=name)
    source_scheme(name, pieces, spec.scheme, ledger, is_reference=False)
    for _, source, night, text in ledger.doubts:
        ledger.warn(text, source=source, night=night)
    inputs = ledger.inputs_table()
    own = inputs[inputs["source"] == name]
    attempt.summary["feedback"] = {"upload": "entry"} | recognised(own, ledger.notes_table())
    if not any(piece.recording for piece in pieces):
        problems = sorted((p for p in pieces if p.problem), key=lambda piece: not piece.damaged)
        raise next((p.problem for p in problems if p.problem), InputError("holds no stages."))


def check_nights(attempt: Attempt, study: Study) -> None:
    """An entry for a few nights is refused: its overall score would be those nights' own."""
    (name,) = study.settings.devices
    try:
        nights = [night for night in _ingested(attempt, study).nights if not night.problem]
    except InputError as error:
        attempt.summary["cause"] = str(error)  # for the host
        raise InputError("its files cannot be placed on the nights.", _PLACING) from None
    unplaced = [night.id for night in nights if night.devices[name].problem]
    attempt.summary["feedback"]["unplaced"] = unplaced
    if len(nights) - len(unplaced) < max(len(nights) / 2, 2):
        raise InputError(
            f"it has nothing for {len(unplaced)} of {len(nights)} nights ({listed(unplaced)}), "
            "and a blind benchmark needs at least half of them.",
            _PLACING,
        )


def _ingested(attempt: Attempt, study: Study) -> Ingested:
    with tempfile.TemporaryDirectory() as store, Workers(1, progress=attempt.progress) as workers:
        return ingest(study, Path(store), Ledger(), workers)


def _with(study: Study, **settings: Any) -> Study:
    return replace(study, settings=study.settings.model_copy(update=settings))
