"""Commands that give a verdict on finished runs."""

from pathlib import Path
from typing import Annotated

import typer

from . import RunFolder

_EXIT = {"pass": 0, "fail": 1, "inconclusive": 3}
OneDevice = Annotated[str | None, typer.Option(metavar="NAME", help="Only this device.")]


def certify(
    folder: RunFolder,
    criteria: Annotated[Path, typer.Option(metavar="FILE", help="A criteria file.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write, if not the run's folder.")
    ] = None,
    device: OneDevice = None,
) -> None:
    """Judge a finished run against criteria, and write a certificate."""
    from ..gates.certificate import judge, write_certificate
    from .printing.terminal import say
    from .printing.verdicts import show_certificate

    certificate = judge(folder, criteria, device=device)
    page = write_certificate(certificate, out or folder)
    show_certificate(certificate)
    say(f"Certificate: {page}")
    raise typer.Exit(_EXIT[certificate.verdict])


def verify(
    folder: RunFolder,
    study: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The study's folder, if it moved.")
    ] = None,
    criteria: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The criteria file, if it moved.")
    ] = None,
    certificate: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The --out that `certify` was given.")
    ] = None,
) -> None:
    """Check that a run's inputs, results and certificate still match their hashes."""
    from ..gates import verification
    from .printing.verdicts import show_verification

    states = verification.verify(folder, study=study, criteria=criteria, certificate=certificate)
    show_verification(states)
    raise typer.Exit(0 if (states["state"] == verification.MATCHES).all() else 1)


def compare(
    baseline: Annotated[
        Path, typer.Argument(metavar="BASELINE_DIR", help="The run to keep up with.")
    ],
    candidate: Annotated[Path, typer.Argument(metavar="CANDIDATE_DIR", help="The run under test.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the report.")],
    criteria: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A criteria file with [margins].")
    ] = None,
    device: OneDevice = None,
) -> None:
    """Test whether a candidate is worse than a baseline, night by night."""
    from ..gates.comparison import compare_runs, write_comparison
    from .printing.terminal import say
    from .printing.verdicts import show_comparison

    comparison = compare_runs(baseline, candidate, criteria=criteria, device=device)
    page = write_comparison(comparison, out)
    show_comparison(comparison)
    say(f"Report: {page}")
    raise typer.Exit(_EXIT[comparison.verdict])


def plan(
    margin: Annotated[float, typer.Option(help="The criterion's: 30 for within = [-30, 30].")],
    sd: Annotated[float | None, typer.Option(help="The expected SD of the differences.")] = None,
    bias: Annotated[
        float | None, typer.Option(help="The expected bias, if not 0 or the pilot's.")
    ] = None,
    power: Annotated[float, typer.Option(help="The wanted chance of a pass.")] = 0.8,
    pilot: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A run to take the SD and bias from.")
    ] = None,
    measure: Annotated[str, typer.Option(metavar="NAME", help="The pilot's measure.")] = "TST",
    device: OneDevice = None,
) -> None:
    """Find the subjects needed to certify a bias, or limits of agreement, within a margin."""
    from ...adapters.errors import InputError
    from ..gates import planning
    from .printing.verdicts import show_plan

    if pilot is not None and sd is None:
        plans = planning.plan_from_pilot(
            pilot, measure, margin, bias=bias, power=power, device=device
        )
    elif sd is not None and pilot is None:
        plans = planning.plan(margin, sd, bias or 0, power)
    else:
        raise InputError("a plan needs one spread.", "Give either --sd or --pilot DIR.")
    show_plan(plans, margin, power)


COMMANDS = (certify, verify, compare, plan)
