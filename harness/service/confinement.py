"""What an uploaded study may not say.

Every text in the study counts as a path unless its option is known to be none, so an option that
is added later is confined from its first day.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import PurePath

from pydantic import BaseModel

from ...adapters.errors import InputError, quoted

_PROGRAMS = {"command", "callable"}
_NO_PATHS = {
    *("name", "codes", "unit", "stage_column", "time_column", "source_name", "channels"),
    *("description", "model", "version", "accept", "records"),
}


def escapes(path: str) -> bool:
    """Whether a path or pattern could lead out of the folder that it starts from, on any system."""
    return bool(re.match(r"[/\\]|[A-Za-z]:[/\\]", path)) or ".." in re.split(r"[/\\]", path)


def check_confined(settings: BaseModel, file: str) -> None:
    for place, text in _texts(settings, (), file):
        if escapes(text) or "\0" in text:
            raise InputError(
                f"{quoted(text, 200)} leads outside the upload.",
                "Put the files in the zip, and give paths from study.toml without `..`.",
                file,
                ".".join(place),
            )


def _texts(
    value: object, place: tuple[str, ...], file: str
) -> Iterator[tuple[tuple[str, ...], str]]:
    if isinstance(value, BaseModel):
        for option, own in value:
            if option in _PROGRAMS and own is not None:
                raise InputError(
                    f"the service runs no `{option}`.",
                    "Run the algorithm yourself, and upload its output.",
                    file,
                    ".".join((*place, option)),
                )
            if option not in _NO_PATHS:
                yield from _texts(own, (*place, option), file)
    elif isinstance(value, Mapping):
        for key, own in value.items():
            yield from _texts(own, (*place, str(key)), file)
    elif isinstance(value, list | tuple | set | frozenset):
        for own in value:
            yield from _texts(own, place, file)
    elif isinstance(value, str | PurePath):
        yield place, str(value)
