"""Everything that a run assumed, left out or doubts, and the files that it read."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ...adapters.source import Note
from .files import file_digest

REFERENCE = "reference"
_HOW_TO_ACCEPT = 'If it is right as it is, say why: accept = {{ {} = "your reason" }}.'


@dataclass
class Ledger:
    notes: dict[tuple[str, ...], None] = field(default_factory=dict)
    inputs: dict[tuple[str, str], tuple[str, int, str]] = field(default_factory=dict)
    digest: Callable[[Path], str] = file_digest
    doubts: dict[tuple[str, str, str, str], None] = field(default_factory=dict)

    def note(self, message: str, *, source: str = "", night: str = "", file: str = "") -> None:
        self.notes["note", source, night, file, message] = None

    def warn(self, message: str, *, source: str = "", night: str = "", file: str = "") -> None:
        self.notes["warning", source, night, file, message] = None

    def doubt(self, kind: str, text: str, *, source: str = "", night: str = "") -> None:
        """Something that may make a result wrong. `text` says what was seen and how to mend it."""
        self.doubts[kind, source, night, text] = None

    def add(
        self, notes: Iterable[Note], *, source: str = "", night: str = "", file: str = ""
    ) -> None:
        for level, message, kind in notes:
            if level == "doubt":
                text = f"{file}: {message}" if file else message
                self.doubt(kind, text, source=source, night=night)
            else:
                self.notes[level, source, night, file, message] = None

    def read(self, path: Path, name: str, *, source: str = "", format: str = "") -> None:
        """Record an input with its SHA-256. One that is unreadable shows among the exclusions."""
        digest = self.digest(path.absolute())
        self.inputs[source, name] = format, path.stat().st_size if digest else 0, digest

    def notes_table(self) -> pd.DataFrame:
        rows = sorted(self.notes, key=lambda row: row[0] != "warning")
        columns = ["level", "source", "night", "file", "message"]
        return pd.DataFrame(rows, columns=columns, dtype="str").replace("", None)

    def doubts_table(self, accepted: Mapping[str, str]) -> pd.DataFrame:
        """Open ones first. `accepted` gives the user's reason for each kind that they checked."""
        rows = [
            (kind, source, night, f"{text} {_HOW_TO_ACCEPT.format(kind)}", "")
            if kind not in accepted
            else (kind, source, night, text, accepted[kind])
            for kind, source, night, text in self.doubts
        ]
        rows.sort(key=lambda row: bool(row[-1]))
        columns = ["kind", "source", "night", "text", "accepted"]
        return pd.DataFrame(rows, columns=columns, dtype="str").replace("", None)

    def inputs_table(self) -> pd.DataFrame:
        rows = [(*key, *value) for key, value in self.inputs.items()]
        columns = ["source", "file", "format", "bytes", "sha256"]
        return pd.DataFrame(rows, columns=columns).replace("", None)
