"""File patterns: `*`, `**`, and the placeholders that give a file its night, subject and scorer."""

import glob
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from ...adapters.errors import quoted, suggestion

PLACEHOLDERS = ("night", "subject", "scorer")
MAX_WILDCARDS = 12
_PIECES = re.compile(r"(\{[^{}]*\}|\*\*/|\*+)")


class Match(NamedTuple):
    path: Path
    name: str  # as the pattern spells it
    night: str | None = None
    subject: str | None = None
    scorer: str | None = None


def check_pattern(pattern: str) -> str:
    pieces = _PIECES.findall(pattern)
    for piece in pieces:
        if piece.startswith("{") and piece[1:-1] not in PLACEHOLDERS:
            hint = suggestion(piece[1:-1], PLACEHOLDERS)
            raise ValueError(f"unknown placeholder {quoted(piece)}. {hint}")
    if len(pieces) > MAX_WILDCARDS or "\0" in pattern or not pattern:
        raise ValueError(
            f"{quoted(pattern)} is no usable pattern. Use {MAX_WILDCARDS} wildcards at most."
        )
    return re.sub(r"/+", "/", pattern.replace("\\", "/"))


def matching_files(folder: Path, pattern: str) -> list[Match]:
    """The files that a pattern names, in natural order. Hidden files match no wildcard."""
    wild, exact, named = "", "", set()
    for position, piece in enumerate(_PIECES.split(pattern)):
        if position % 2 == 0:
            wild, exact = wild + glob.escape(piece), exact + re.escape(piece)
        elif piece == "**/":
            wild, exact = wild + piece, exact + "(?:[^/]+/)*"
        else:
            wild += "" if wild.endswith("*") else "*"
            name = piece[1:-1] if piece.startswith("{") else None
            group = f"(?P={name})" if name in named else f"(?P<{name}>[^/]+?)"
            exact += group if name else "[^/]*"
            named.add(name)
    matches = []
    for found in glob.iglob(wild, root_dir=folder, recursive=True):  # noqa: PTH207
        name = Path(found).as_posix() if "\\" in found else found
        ids = re.fullmatch(exact, name)
        if ids and not (folder / found).is_dir():
            # macOS spells accents in file names apart from their letters; tables do not.
            own = {key: unicodedata.normalize("NFC", text) for key, text in ids.groupdict().items()}
            matches.append(Match(folder / found, name, **own))
    return sorted(matches, key=lambda match: natural_key(match.name))


def natural_key(text: str) -> tuple[list[str], str]:
    """Sorts night 2 before night 10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", text)], text
