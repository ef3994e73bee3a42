"""Time zones by name or by fixed offset."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

from ..errors import quoted, suggestion

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d{1,2})(?::?(\d\d))?", re.IGNORECASE)


@lru_cache(maxsize=256)
def fixed_zone(text: str) -> tzinfo | None:
    """The zone of 'Z', 'UTC', '+02:00' or 'UTC-0500'; None for anything else.

    `UTC` itself is returned only where the text says nothing of local time. '+00:00' is a local
    offset that happens to be zero, and keeps a name of its own.
    """
    if text.upper() in ("Z", "UTC", "GMT"):
        return UTC
    match = _OFFSET.fullmatch(text)
    if not match or int(match[2]) > 14 or int(match[3] or 0) > 59:
        return None
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset, text)


def offset_zone(seconds: float | None) -> tzinfo | None:
    """The local zone of an offset in seconds; None where no zone has such an offset."""
    if seconds is None or abs(seconds) > 14 * 3600 or seconds % 900:
        return None
    # Without a name, an offset of zero would be `UTC` itself, which means "local time unknown".
    return timezone(timedelta(seconds=seconds), *(() if seconds else ("+00:00",)))


@lru_cache(maxsize=256)
def stated_zone(text: str) -> tzinfo | None:
    """The zone that an export states by name, as '+01:00', or in seconds or ms; else None."""
    seconds = re.fullmatch(r"(0|-?[1-9]\d{0,5}00)(?:\.0*)?s?", text)
    if seconds and not -1400 <= int(seconds[1]) < 0:  # -1000 is '-10:00'
        return offset_zone(int(seconds[1])) or offset_zone(int(seconds[1]) / 1000)
    try:
        return find_zone(text) if text else None
    except ValueError:
        return None


@lru_cache(maxsize=256)
def find_zone(name: str) -> tzinfo:
    """The zone that an IANA name or a fixed offset stands for."""
    if zone := fixed_zone(name):
        return zone
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggestion(name, available_timezones())
        if not hint.startswith("Did"):
            hint = 'Give a name such as "Europe/Berlin" or an offset such as "+01:00".'
        raise ValueError(f"unknown time zone {quoted(name)}. {hint}") from None
