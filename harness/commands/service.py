"""The commands that start the service and keep its accounts."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..service.config import TOKEN_VARIABLE, Config, Limits, Role

if TYPE_CHECKING:
    from ..service.accounts import Accounts

_DATA = Path("somnobench-data")
Data = Annotated[
    Path, typer.Option(metavar="DIR", help="The folder for uploads, runs and the database.")
]
Name = Annotated[str, typer.Argument(metavar="NAME", show_default=False)]
Password = Annotated[
    bool, typer.Option("--password", help="Ask for a password, or read it from standard input.")
]


def serve(
    host: Annotated[
        str,
        typer.Option(metavar="H", help=f"Any but loopback needs an account or {TOKEN_VARIABLE}."),
    ] = Config.host,
    port: Annotated[
        int, typer.Option(metavar="P", min=0, max=65535, help="0 takes a free one.")
    ] = Config.port,
    data: Data = _DATA,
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
    sign: Annotated[
        Path | None, typer.Option(metavar="KEY", help="Sign certificates with this private key.")
    ] = None,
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
            key=sign,
        ),
        say,
        tell,
    )


users = typer.Typer(
    name="users", help="Keep the service's accounts, also while it runs.", no_args_is_help=True
)


@contextmanager
def _accounts(data: Path, *, create: bool = False) -> Iterator["Accounts"]:
    from ...adapters.errors import InputError
    from ..service.accounts import Accounts
    from ..service.disk import DATABASE, shared

    if not create and not (data / DATABASE).is_file():
        raise InputError(
            f"holds no {DATABASE}.", "Give the service's folder for --data.", str(data)
        )
    with shared(data) as database:
        yield Accounts(database)


def _password(*, wanted: bool) -> str | None:
    if wanted and sys.stdin.isatty():
        return typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    return sys.stdin.readline().rstrip("\r\n") if wanted else None


@users.command()
def add(
    name: Name,
    role: Annotated[Role, typer.Option(help="A guest can only enter blind benchmarks.")],
    data: Data = _DATA,
    password: Password = False,
) -> None:
    """Add an account, and print its API token, which also signs it in."""
    from ..service.audit import COMMAND_LINE
    from .printing.terminal import say, tell

    typed = _password(wanted=password)
    with _accounts(data, create=True) as accounts:
        token = accounts.add(name, role, typed, by=COMMAND_LINE)["token"]
        if not accounts.admins() and not os.environ.get(TOKEN_VARIABLE):
            tell(f"warning: everyone must now sign in. Add an admin, or set {TOKEN_VARIABLE}.")
    say(f"Added {name} as {role}. Its token is shown this once: {token}")


@users.command()
def change(
    name: Name,
    role: Annotated[Role | None, typer.Option(help="Its new role.")] = None,
    disabled: Annotated[
        bool | None, typer.Option("--disable/--enable", help="Bar it, or let it in again.")
    ] = None,
    data: Data = _DATA,
    password: Password = False,
) -> None:
    """Change an account's role or password, or disable it."""
    from ..service.audit import COMMAND_LINE

    with _accounts(data) as accounts:
        typed = _password(wanted=password)
        accounts.change(name, role=role, disabled=disabled, password=typed, by=COMMAND_LINE)
        _show(accounts, accounts.named(name))


@users.command()
def token(
    name: Name,
    label: Annotated[str, typer.Option(metavar="TEXT", help="What it is for.")] = "unnamed",
    revoke: Annotated[
        str | None, typer.Option(metavar="ID", help="Revoke this token, and make none.")
    ] = None,
    data: Data = _DATA,
) -> None:
    """Print a new API token for an account, or revoke one."""
    from ...adapters.errors import InputError, quoted
    from ..service.audit import COMMAND_LINE
    from .printing.terminal import say

    with _accounts(data) as accounts:
        if revoke is None:
            made = accounts.new_token(name, label, by=COMMAND_LINE)
            say(f"The token is shown this once: {made['token']}")
        elif accounts.revoke(revoke, of=name, by=COMMAND_LINE):
            say(f"Revoked {revoke}.")
        else:
            mend = "`somnobench users list` gives the ids."
            raise InputError(f"{name} has no token {quoted(revoke)}.", mend)


@users.command("list")
def list_all(data: Data = _DATA) -> None:
    """List the accounts, and the ids of their tokens."""
    with _accounts(data) as accounts:
        for account in accounts.listed():
            _show(accounts, account)


def _show(accounts: "Accounts", account: dict[str, Any]) -> None:
    from .printing.terminal import say

    remarks = ["disabled"] * account["disabled"] + ["no password"] * (not account["has_password"])
    say(f"{account['name']}: {', '.join([account['role'], *remarks])}")
    for own in accounts.tokens(account["name"]):
        say(f"  token {own['id']}  {own['created'][:10]}  {own['label']}")


COMMANDS = (serve, users)
