"""What `serve` is told. docs/service.md states the limits."""

import ipaddress
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

MIB = 1 << 20
TOKEN_VARIABLE = "SOMNOBENCH_TOKEN"


class Role(StrEnum):
    """Each may do all that those after it may."""

    ADMIN = "admin"
    MEMBER = "member"
    GUEST = "guest"


@dataclass(frozen=True)
class Limits:
    upload_mib: int = 512
    unpacked_mib: int = 4096
    files: int = 20_000  # in one zip
    queue: int = 100  # jobs that are arriving, waiting or running
    time_s: float = 3600  # of one job


@dataclass(frozen=True)
class Config:
    data: Path
    host: str = "127.0.0.1"
    port: int = 8000
    token: str | None = field(default=None, repr=False)
    names: tuple[str, ...] = ()  # further names under which the service is reached
    workers: int = 1
    nice: int = 10
    limits: Limits = Limits()
    key: Path | None = None  # that signs certificates


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower() == "localhost"
