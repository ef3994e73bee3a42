"""The command that starts the service."""

import os
from pathlib import Path
from typing import Annotated

import typer

from ..service.config import TOKEN_VARIABLE, Config, Limits


def serve(
    host: Annotated[
        str, typer.Option(metavar="H", help=f"Any address but loopback needs {TOKEN_VARIABLE}.")
    ] = Config.host,
    port: Annotated[
        int, typer.Option(metavar="P", min=0, max=65535, help="0 takes a free one.")
    ] = Config.port,
    data: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for uploads, runs and the database.")
    ] = Path("somnobench-data"),
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A further name under which the service is reached."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Jobs at a time. [default: cores - 1, at most 4]"),
    ] = None,
    nice: Annotated[
        int, typer.Option(metavar="N", min=0, max=19, help="How far workers yield to the pages.")
    ] = Config.nice,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.01, max=1e6, help="Of one job.")
    ] = Limits.time_s,
    max_upload: Annotated[
        int, typer.Option(metavar="MIB", min=1, help="The size of an upload.")
    ] = Limits.upload_mib,
    max_unpacked: Annotated[
        int, typer.Option(metavar="MIB", min=1, help="The size of a zip's content.")
    ] = Limits.unpacked_mib,
    max_files: Annotated[
        int, typer.Option(metavar="N", min=1, help="The files in a zip.")
    ] = Limits.files,
    max_queue: Annotated[
        int, typer.Option(metavar="N", min=1, help="The unfinished jobs.")
    ] = Limits.queue,
) -> None:
    """Start the web service: uploads, runs, verdicts and leaderboards."""
    from ..service.server import run_server
    from .printing.terminal import say, tell

    run_server(
        Config(
            data,
            host,
            port,
            token=os.environ.get(TOKEN_VARIABLE, "").strip() or None,
            names=tuple(allow_host or ()),
            workers=workers or max(1, min((os.cpu_count() or 1) - 1, 4)),
            nice=nice,
            limits=Limits(max_upload, max_unpacked, max_files, max_queue, time_limit),
        ),
        say,
        tell,
    )


COMMANDS = (serve,)
