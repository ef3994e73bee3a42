"""One export as a DataFrame, for Python."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ...adapters.errors import InputError
from ...adapters.options import Options
from ..study.checked_toml import checked, plain
from .export_file import epochs_of


def read(file: str | PathLike[str], **options: Any) -> pd.DataFrame:
    """An export of any format as 30 s epochs: `night`, `epoch`, `time` and `stage`.

    `options` are those of a source in the study file. What had to be assumed is in
    `attrs["notes"]`; what may be wrong is also a warning. Raises InputError on bad input.
    """
    if not isinstance(file, str | PathLike):
        raise InputError(f"`read` takes a file's path, not a {type(file).__name__}.", "Give one.")
    table, notes = epochs_of(Path(file), checked(Options, plain(options), str(file)))
    for note in notes:
        if note.level != "note":
            warnings.warn(f"{file}: {note.message}", stacklevel=2)
    table.attrs["notes"] = [note.message for note in notes]
    return table
