"""The hashes by which a verdict is tied to one run."""

import json

from ...adapters.errors import InputError, listed
from ..store.files import sha256
from ..store.folder import MANIFEST
from ..store.run import Run


def results_hash(run: Run) -> str | None:
    """Of the manifest, which holds the hash of every other file of the run."""
    return sha256(run.folder / MANIFEST)


def recorded_hashes(run: Run) -> dict[str, str | None]:
    """By file, what `validate` wrote. A table that was put into the store later has None."""
    try:
        recorded = {**json.loads((run.folder / MANIFEST).read_bytes())}
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"has no hashes of its results in {MANIFEST}.",
            "Run `somnobench validate` again.",
            str(run.folder),
        ) from None
    recorded.pop(MANIFEST, None)
    stored = sorted((run.folder / "store").rglob("*.parquet"))
    return dict.fromkeys(path.relative_to(run.folder).as_posix() for path in stored) | recorded


def require_intact(run: Run, ending: str = "") -> None:
    """Refuse a run whose store was changed; with `ending`, only in the files so named."""
    changed = [
        name
        for name, recorded in recorded_hashes(run).items()
        if name.startswith("store/") and name.endswith(ending)
        if sha256(run.folder / name) != recorded
    ]
    if changed:
        raise InputError(
            f"was changed after the run: {listed(changed, 3)}.",
            "Run `somnobench validate` again.",
            str(run.folder),
        )
