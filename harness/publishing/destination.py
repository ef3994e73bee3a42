"""Putting a publication into its folder, never over a file that is not ours."""

import json
from contextlib import AbstractContextManager
from pathlib import Path

from ..store.files import files_under, refuse_to_overwrite, replacing, unchanged

MANIFEST = "published.json"  # each file that we wrote, with its SHA-256
_KEY = "somnobench_publication"


def staged(out: Path) -> AbstractContextManager[Path]:
    """A folder to write in. On success its files replace the earlier publication in `out`."""
    own = _own_files(out)
    refuse_to_overwrite(out, {"report.html"} - own)
    return replacing(out, own, MANIFEST, lambda digests: {_KEY: digests})


def other_files(out: Path) -> list[str]:
    return sorted(set(files_under(out)) - _own_files(out))


def _own_files(out: Path) -> set[str]:
    try:
        return unchanged(out, MANIFEST, dict(json.loads((out / MANIFEST).read_bytes())[_KEY]))
    except (OSError, ValueError, LookupError, TypeError):
        return set()
