"""Commands that make material for papers."""

from pathlib import Path
from typing import Annotated

import typer

from . import RunFolder


def publish(
    folder: RunFolder,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to publish into.")],
    blind: Annotated[
        bool, typer.Option("--blind", help="Labels for names; no ids, dates or paths.")
    ] = False,
) -> None:
    """Write a run's report, figures (SVG, PDF, PNG) and tables (CSV, LaTeX, xlsx) for a paper."""
    from ..publishing import publication
    from .printing.terminal import progress_display, say, tell

    with progress_display() as progress:
        done = publication.publish(folder, out, blind=blind, progress=progress)
    tell(*(f"warning: {warning}" for warning in done.warnings))
    say(f"Report: {out / 'report.html'}", f"Figures: {out / 'figures'}")
    say(f"Tables: {out / 'tables'} and {out / 'tables.xlsx'}")
    if done.key:
        say(f"Key, to keep private: {done.key}")


COMMANDS = (publish,)
