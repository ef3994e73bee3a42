"""Everything that a run assumed or left out, and the files that it read."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ...adapters.source import Note
from .files import file_digest

REFERENCE = "reference"


@dataclass
class Ledger:
    notes: dict[tuple[str, ...], None] = field(default_factory=dict)
    inputs: dict[tuple[str, str], tuple[str, int, str]] = field(default_factory=dict)
    digest: Callable[[Path], str] = file_digest

    def note(self, message: str, *, source: str = "", night: str = "", file: str = "") -> None:
        self.notes["note", source, night, file, message] = None

    def warn(self, message: str, *, source: str = "", night: str = "", file: str = "") -> None:
        self.notes["warning", source, night, file, message] = None

    def add(
        self, notes: Iterable[Note], *, source: str = "", night: str = "", file: str = ""
    ) -> None:
        for level, message in notes:
            self.notes[level, source, night, file, message] = None

    def read(self, path: Path, name: str, *, source: str = "", format: str = "") -> None:
        """Record an input with its SHA-256. One that is unreadable shows among the exclusions."""
        digest = self.digest(path.absolute())
        self.inputs[source, name] = format, path.stat().st_size if digest else 0, digest

    def notes_table(self) -> pd.DataFrame:
        rows = sorted(self.notes, key=lambda row: row[0] != "warning")
        columns = ["level", "source", "night", "file", "message"]
        return pd.DataFrame(rows, columns=columns, dtype="str").replace("", None)

    def inputs_table(self) -> pd.DataFrame:
        rows = [(*key, *value) for key, value in self.inputs.items()]
        columns = ["source", "file", "format", "bytes", "sha256"]
        return pd.DataFrame(rows, columns=columns).replace("", None)
