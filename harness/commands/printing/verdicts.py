"""What the gates' commands print."""

import pandas as pd

from ....reports.formatting import counted
from ....reports.plain_text import aligned
from ....reports.results import rows, where
from ....reports.verdicts import wording
from ...gates.certificate import KIND, Certificate
from ...gates.comparison import Comparison
from ...gates.verification import MATCHES, MISSING
from ...store.records import STALE
from .terminal import say, tell

_MOST_FILES = 20
_CLAIMS = {"bias": "the bias", "loa": "both limits of agreement"}


def show_certificate(certificate: Certificate) -> None:
    about = certificate.about
    tell(*(f"note: {line}" for line in wording.cautions(about)))
    for device, own in certificate.verdicts.groupby("device", sort=False):
        lines = [
            (row["verdict"], wording.criterion_title(row), wording.finding(row))
            for row in rows(own)
        ]
        say(str(device), *aligned(lines), "")
    say(_headline(wording.certificate_answer(about, certificate.verdicts), about["simulated"]))


def show_comparison(comparison: Comparison) -> None:
    about = comparison.about
    tell(*(f"note: {note}" for note in about["notes"]))
    for device, facts in about["devices"].items():
        tell(*(f"note: {device}: {note}" for note in facts["notes"]))
        lines = [
            (wording.CHECKS[row["verdict"]], wording.check_title(row), wording.change(row))
            for row in rows(where(comparison.checks, device=device))
        ]
        say(device, *aligned(lines), "")
    say(_headline(wording.comparison_answer(about, comparison.checks), about["simulated"]))


def _headline(answer: tuple[str, str], simulated: bool) -> str:
    return f"{answer[0]}{' (SIMULATED data)' * simulated}: {answer[1]}"


def show_verification(states: pd.DataFrame) -> None:
    for kind, own in states.groupby("kind", sort=False):
        wrong = rows(own[own["state"] != MATCHES])
        say(f"{kind}: {len(own) - len(wrong):,} of {counted(len(own), 'file')} unchanged")
        say(*aligned([(row["state"], row["file"]) for row in wrong[:_MOST_FILES]]))
        if len(wrong) > _MOST_FILES:
            say(f"  and {len(wrong) - _MOST_FILES:,} more")
    if not len(where(states, kind=KIND)):
        say("certificate: none in this folder")
    if len(where(states, state=STALE)):
        say("The certificate is stale: it is of other results than these. Certify again.")
    for kind, option in (("inputs", "--study FOLDER"), ("criteria", "--criteria FILE")):
        if len(where(states, kind=kind, state=MISSING)):
            tell(f"If the {kind} moved, give {option}.")
    say("Verified." if (states["state"] == MATCHES).all() else "NOT verified.")


def show_plan(plans: pd.DataFrame, margin: float, power: float) -> None:
    say(f"Subjects, one night each, for {100 * power:g} % power to show within +-{margin:g}:")
    for row in rows(plans):
        if row["claim"] == "bias":
            owner = f"{row['device']}, from the pilot" if "device" in row else "Assumed"
            say("", f"{owner}: bias {row['bias']:.4g}, SD of the differences {row['sd']:.4g}")
        line = f"  {_CLAIMS[row['claim']]}: "
        if pd.isna(row["subjects"]):
            line += "no study can show it, as the truth would be at or beyond the margin"
        else:
            line += f"{row['subjects']:,}"
            if "cautious" in row:
                cautious = "out of reach" if pd.isna(row["cautious"]) else f"{row['cautious']:,}"
                line += f" ({cautious} if the SD is at its upper 80 % confidence bound)"
        say(line)
