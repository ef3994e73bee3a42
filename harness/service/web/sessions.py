"""Who a request is from, and how often they may guess."""

import hmac
import math
import secrets
import threading
import time

from starlette.exceptions import HTTPException
from starlette.requests import Request

from ..accounts import Accounts, User, digest
from ..audit import LOCAL, TOKEN_HOLDER
from ..config import Role

COOKIE = "somnobench_session"
SESSION_S = 7 * 86_400
WINDOW_S = 300
TRIES_OF_A_NAME, TRIES_OF_AN_ADDRESS = 5, 30  # wrong ones, in a window


class Sessions:
    """A cookie is a random number that stands for a proof, until the server stops."""

    def __init__(self, token: str | None, accounts: Accounts) -> None:
        self._token, self.accounts = token and digest(token), accounts
        self._open: dict[str, tuple[str, float]] = {}  # a proof and its end
        self._tries: list[tuple[float, str, str]] = []  # when, from where and for what name
        self._lock = threading.Lock()

    @property
    def locked(self) -> bool:
        return self._token is not None or self.accounts.exist()

    def user_of(self, request: Request) -> User | None:
        if not self.locked:
            return User(LOCAL, Role.ADMIN)
        scheme, _, text = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and (user := self._holder(digest(text.strip()))):
            return user
        proof, end = self._open.get(digest(request.cookies.get(COOKIE, "")), ("", 0))
        return self._holder(proof) if end > time.time() else None

    def sign_in(self, request: Request, name: str, secret: str) -> str | None:
        """A cookie for a name with its password, or for a token without a name."""
        if not secret.strip():  # a slip, and no guess
            return None
        address = request.client.host if request.client else ""
        # Tokens have no name in common, so that nobody can bar them from another address.
        attempt = self._counted(address, name.lower()[:100] or f"({address})")
        proof = self.accounts.proof_of(name, secret) if name else digest(secret.strip())
        if proof is None or self._holder(proof) is None:
            return None
        with self._lock:
            self._tries = [each for each in self._tries if each is not attempt]
        return self.open(proof)

    def open(self, proof: str) -> str:
        cookie, now = secrets.token_urlsafe(32), time.time()
        with self._lock:
            live = {key: own for key, own in self._open.items() if own[1] > now}
            self._open = live | {digest(cookie): (proof, now + SESSION_S)}
        return cookie

    def close(self, request: Request) -> None:
        with self._lock:
            self._open.pop(digest(request.cookies.get(COOKIE, "")), None)

    def _holder(self, proof: str) -> User | None:
        if self._token is not None and hmac.compare_digest(proof, self._token):
            return User(TOKEN_HOLDER, Role.ADMIN)
        return self.accounts.holder(proof)

    def _counted(self, address: str, name: str) -> tuple[float, str, str]:
        """A try counts as wrong until it has proved right, so many at once gain nothing."""
        attempt = (now := time.monotonic(), address, name)
        with self._lock:
            self._tries = [each for each in self._tries if each[0] > now - WINDOW_S]
            for part, most in ((1, TRIES_OF_AN_ADDRESS), (2, TRIES_OF_A_NAME)):
                times = [each[0] for each in self._tries if each[part] == attempt[part]]
                if len(times) >= most:
                    wait = math.ceil(times[-most] + WINDOW_S - now)
                    raise HTTPException(
                        429,
                        f"Too many wrong tries. Try again in {math.ceil(wait / 60)} min.",
                        {"Retry-After": str(wait)},
                    )
            self._tries.append(attempt)
        return attempt
