"""Starting and stopping the service."""

import os
import signal
import socket
import sys
import tempfile
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import uvicorn

from ...adapters.errors import InputError
from ..gates.signing import load_signing_key
from .accounts import Accounts
from .config import TOKEN_VARIABLE, Config, is_loopback
from .database import Database, is_current
from .disk import DATABASE, INCOMING, owned
from .jobs import Jobs

_SHORTEST_TOKEN = 16


def run_server(config: Config, say: Callable[[str], None], tell: Callable[[str], None]) -> None:
    """`say` is given the address, and `tell` any warnings."""
    _check(config, tell)
    config = replace(config, data=config.data.resolve(), key=config.key and config.key.resolve())
    with (
        owned(config.data),
        closing(Database(config.data / DATABASE)) as database,
        _listening(config) as listener,
        Jobs(config, database) as jobs,
    ):
        from .app import create_app

        tempfile.tempdir = str(config.data / INCOMING)  # where uploads are spooled
        server = uvicorn.Server(
            uvicorn.Config(
                create_app(jobs),
                ws="none",
                lifespan="off",
                log_level="warning",
                proxy_headers=False,
                server_header=False,
                timeout_graceful_shutdown=3,
            )
        )
        # uvicorn raises the signal again once it has stopped, and the workers are still to stop.
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        host = f"[{config.host}]" if ":" in config.host else config.host
        say(f"Serving {config.data} at http://{host}:{listener.getsockname()[1]}")
        sys.stdout.flush()
        server.run([listener])


def _check(config: Config, tell: Callable[[str], None]) -> None:
    if not hasattr(os, "fork"):
        raise InputError("the service needs Linux or macOS.", "On Windows, run it under WSL.")
    exposed = [name for name in (config.host, *config.names) if not is_loopback(name)]
    if exposed and config.token is None and not _has_accounts(config):
        raise InputError(
            f"{exposed[0] or 'every address'} is not loopback, and there is no token or account: "
            "anyone who reaches it could read the data.",
            f"Add an admin with `somnobench users add`, or set {TOKEN_VARIABLE}, for example to "
            "the output of `openssl rand -hex 24`.",
        )
    if config.token is not None and not (config.token.isascii() and config.token.isprintable()):
        raise InputError(f"{TOKEN_VARIABLE} cannot go into a header.", "Use printable ASCII.")
    if config.token is not None and len(config.token) < _SHORTEST_TOKEN:
        tell(f"warning: {TOKEN_VARIABLE} is short enough to guess.")
    if not is_loopback(config.host):
        tell("warning: this is plain HTTP. Beyond a trusted network, put a TLS proxy before it.")
    if config.key:
        tell(f"Signing certificates with the key {load_signing_key(config.key).public.fingerprint}")


def _has_accounts(config: Config) -> bool:
    """No account is ever removed, so the answer holds while the server runs."""
    if not is_current(path := config.data / DATABASE):
        return False
    with closing(Database(path)) as database:
        return Accounts(database).exist()


def _listening(config: Config) -> socket.socket:
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        listener = socket.create_server((config.host, config.port), family=family, backlog=1024)
    except OSError as error:
        raise InputError(
            f"cannot listen on {config.host}, port {config.port} ({error.strerror}).",
            "Choose another --host or --port.",
        ) from None
    # Connections inherit it. Without it, an answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
