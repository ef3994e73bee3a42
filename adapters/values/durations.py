"""Lengths of time that carry their unit."""

import re

_NUMBER = r"(\d{1,12}(?:[.,]\d+)?)"
_SPELT = re.compile(
    rf"(-)?P?(?:{_NUMBER} ?d)?T? ?(?:{_NUMBER} ?h(?:rs?|ours?)?)? ?"
    rf"(?:{_NUMBER} ?m(?:in(?:ute)?s?)?)? ?(?:{_NUMBER} ?s(?:ec(?:ond)?s?)?)?",
    re.IGNORECASE,
)
_CLOCK = re.compile(rf"(-)?(?:(\d+) days?,? )?(\d+):(\d\d):{_NUMBER}")
UNIT_S = {"s": 1.0, "ms": 0.001, "us": 1e-6, "min": 60.0, "h": 3600.0}


def spelt_seconds(text: str) -> float | None:
    """The seconds of 'PT1H30M', '90s', '5 min' or '0:05:00'; None for anything else."""
    match = len(text) < 60 and (_SPELT.fullmatch(text.strip()) or _CLOCK.fullmatch(text.strip()))
    if not match or not any(parts := match.groups()[1:]):
        return None
    numbers = [float((part or "0").replace(",", ".")) for part in parts]
    seconds = sum(n * unit for n, unit in zip(numbers, (86400, 3600, 60, 1), strict=True))
    return -seconds if match[1] else seconds
