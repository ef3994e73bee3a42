"""The command that checks somnobench against the papers it implements."""

from pathlib import Path
from typing import Annotated

import typer


def reproduce(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write the comparison there, as HTML.")
    ] = None,
) -> None:
    """Show the papers' printed results beside ours, computed from their tables."""
    from .printing.reproduction import compare_with_papers

    raise typer.Exit(0 if compare_with_papers(out) else 1)


COMMANDS = (reproduce,)
