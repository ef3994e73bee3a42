"""The check of a study as a whole, whatever read it. docs/doubts.md describes each kind."""

from ...adapters.errors import InputError, quoted, suggestion
from ..analyses.interface import Work
from . import hypnograms, people, roles

_CHECKS = (*roles.CHECKS, *people.CHECKS, *hypnograms.CHECKS)


def check_study(work: Work) -> None:
    """Add the table `doubts`, with those that readers raised, unless there is none."""
    ledger, accepted = work.ledger, work.study.settings.accept
    for check in _CHECKS:
        for doubt in check(work):
            ledger.doubt(doubt.kind, doubt.text, source=doubt.source, night=doubt.night)
    raised = {kind for kind, *_ in ledger.doubts}
    for kind in sorted(accepted.keys() - raised):
        unused = f"`accept` names {quoted(kind)}, and there is no such doubt."
        if still_open := sorted(raised - accepted.keys()):
            ledger.warn(f"{unused} {suggestion(kind, still_open)}")
        else:
            ledger.note(unused)
    if raised:
        work.tables["doubts"] = ledger.doubts_table(accepted)


def explained(error: InputError, work: Work) -> InputError:
    """The refusal of a study that has no usable night, with the doubt that may be its cause."""
    devices = dict.fromkeys(device for night in work.nights for device in night.devices)
    causes = [
        f"{doubt.source}: {doubt.text}"
        for device in devices
        for doubt in hypnograms.list_lengths(work.nights, device)
    ]
    mend = "\n".join([*causes, error.mend])
    return InputError(error.cause, mend, error.file, error.place) if causes else error
