"""What every request passes before a route sees it, and before its body is read."""

import asyncio
import re
import socket
from collections.abc import Callable

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ....reports.script import SCRIPT_HASH
from ..config import MIB, Config, is_loopback
from .rules import check_rule
from .sessions import Sessions

_UPLOADS = re.compile(r"(/api)?/(runs|benchmarks(/[^/]+/entries)?)")
_QUEUEING = re.compile(
    rf"{_UPLOADS.pattern}|(/api)?/(demo|certificates|comparisons|publications|runs/[^/]+/again)"
)
_FORM_BYTES = 1 << 16  # beside a file: the other fields and the framing
_SILENCE_S = 60
_LOCKED = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'"
PAGE_POLICY = f"{_LOCKED}; form-action 'self'"
_FILE_POLICY = f"{_LOCKED}; form-action 'none'; frame-ancestors 'none'"
_HEADERS = {
    "Content-Security-Policy": f"{PAGE_POLICY}; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def file_policy(name: str) -> str:
    """A report may run its own script, known by its hash. Nothing else may run any."""
    return _FILE_POLICY + f"; script-src {SCRIPT_HASH}" * (name == "report.html")


class Guard:
    def __init__(
        self,
        app: ASGIApp,
        config: Config,
        sessions: Sessions,
        pending: Callable[[], int],
        refusal: Callable[[Request, HTTPException], Response],
    ) -> None:
        self.app, self.config, self.sessions = app, config, sessions
        self.pending, self.refusal = pending, refusal
        self.public = not is_loopback(config.host)
        own = [config.host, *config.names, *[socket.gethostname()] * self.public]
        self.names = {name.lower() for name in own}
        self.arriving = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope)
        request.state.user = None
        queueing = request.method == "POST" and bool(_QUEUEING.fullmatch(scope["path"]))
        try:
            self._check_host(request.headers)
            _check_site(request)
            request.state.user = self.sessions.user_of(request)
            check_rule(request.method, scope["path"], request.state.user)
            receive = self._limited(request, receive, queueing=queueing)
            self._check_room(queueing=queueing)
        except HTTPException as error:
            await self.refusal(request, error)(scope, receive, with_headers)
            return
        self.arriving += queueing
        try:
            await self.app(scope, receive, with_headers)
        finally:
            self.arriving -= queueing

    def _check_host(self, headers: Headers) -> None:
        """Another site can point a name of its own at this machine, but not an address."""
        found = re.fullmatch(
            r"(?:\[([\da-f:.]+)\]|([\w.-]+))(:\d+)?", headers.get("host", "").lower()
        )
        name = (found[1] or found[2]) if found else ""
        is_address = bool(found and (found[1] or re.fullmatch(r"[\d.]+", name)))
        if not (is_loopback(name) or name in self.names or (self.public and is_address)):
            raise HTTPException(
                400, "The service is not known under this host name. Add it with --allow-host."
            )

    def _check_room(self, *, queueing: bool) -> None:
        if queueing and self.pending() + self.arriving >= (most := self.config.limits.queue):
            raise HTTPException(
                429,
                f"The queue is full: its limit is {most:,}. Try again when a job has finished.",
                {"Retry-After": "30"},
            )

    def _limited(self, request: Request, receive: Receive, *, queueing: bool) -> Receive:
        """Refuses a stated length at once, and an unstated one as soon as it is passed."""
        upload = _UPLOADS.fullmatch(request.scope["path"])
        small = queueing or request.scope["path"].endswith("/criteria")
        mib = self.config.limits.upload_mib if upload else int(small)
        left = mib * MIB + _FORM_BYTES
        size = f"{mib:,} MiB" if mib else f"{_FORM_BYTES >> 10} KiB"
        too_large = HTTPException(413, f"The upload is larger than the limit of {size}.")
        if int(request.headers.get("content-length", 0)) > left:
            raise too_large

        async def counted() -> Message:
            nonlocal left
            try:
                # Only an upload holds a place in the queue while it is silent.
                message = await asyncio.wait_for(receive(), _SILENCE_S if queueing else None)
            except TimeoutError:
                raise HTTPException(408, f"The upload stalled for {_SILENCE_S} s.") from None
            left -= len(message.get("body", b""))
            if left < 0:
                raise too_large
            return message

        return counted


def _check_site(request: Request) -> None:
    """Browsers say which site's page made a request. Scripts send neither header, and pass."""
    headers = request.headers
    origin, site = headers.get("origin"), headers.get("sec-fetch-site")
    own = {f"{scheme}://{headers['host']}".lower() for scheme in ("http", "https")}
    foreign = site not in (None, "same-origin", "none") or (origin and origin.lower() not in own)
    followed_link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
    if foreign and not followed_link:
        raise HTTPException(403, "Requests from other sites' pages are refused.")
