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
    sign: Annotated[
        Path | None, typer.Option(metavar="KEY", help="Sign with this private key.")
    ] = None,
) -> None:
    """Judge a finished run against criteria, and write a certificate."""
    from ..gates.certificate import judge, write_certificate
    from .printing.terminal import say
    from .printing.verdicts import show_certificate

    certificate = judge(folder, criteria, device=device)
    page = write_certificate(certificate, out or folder, sign=sign)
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
    key: Annotated[
        Path | None, typer.Option(metavar="PUBLIC", help="The key that must have signed it.")
    ] = None,
    recompute: Annotated[
        bool,
        typer.Option("--recompute", help="Work the statistics out again with other libraries."),
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV file for all recomputed values.")
    ] = None,
) -> None:
    """Check that a run's inputs, results and certificate still match their hashes."""
    from ...adapters.errors import InputError
    from ..gates import verification
    from .printing.terminal import say
    from .printing.verdicts import show_recomputed, show_verification

    if out is not None and not recompute:
        raise InputError("--out is for the recomputed values.", "Add --recompute.")
    states = verification.verify(
        folder, study=study, criteria=criteria, certificate=certificate, key=key
    )
    show_verification(states)
    sound = bool((states["state"] == verification.MATCHES).all())
    if recompute:
        from ..gates.audit.matching import recomputed
        from ..store.tables import write_table_file

        values = recomputed(folder)
        show_recomputed(values)
        sound &= bool(values["agrees"].all())
        if out is not None:
            write_table_file(values, out, source=folder)
    say("Verified." if sound else "NOT verified.")
    raise typer.Exit(0 if sound else 1)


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
    from .printing.comparison import show_comparison
    from .printing.terminal import say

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
    measure: Annotated[str, typer.Option(metavar="NAME", help="The measure to certify.")] = "TST",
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
        plans = planning.plan(margin, sd, bias or 0, power, measure=measure)
    else:
        raise InputError("a plan needs one spread.", "Give either --sd or --pilot DIR.")
    show_plan(plans, margin, power)


keys = typer.Typer(name="keys", help="Keys that sign certificates.", no_args_is_help=True)


@keys.command()
def new(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="A new file for the private key.")],
) -> None:
    """Make an Ed25519 key at PATH, and its public half at PATH.pub."""
    from ..gates.signing import new_key
    from .printing.terminal import say

    public_path, public = new_key(path)
    say(f"Private key, for `certify --sign`; keep it secret: {path}")
    say(f"Fingerprint: {public.fingerprint}")
    say(f"Public key, for `verify --key`: {public_path}")


COMMANDS = (certify, verify, compare, plan, keys)
