"""A gate's record in a folder, and striking out a certificate whose run was replaced."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .files import refuse_to_overwrite, replacing, sha256, unchanged
from .folder import MANIFEST
from .tables import write_json

CERTIFICATE, STALE = "certificate", "stale"
_STALE_BANNER = (
    '<p class="banner"><strong>STALE.</strong> The run in this folder was replaced: this '
    "certificate says nothing about it.</p>"
)


def mark_if_stale(folder: Path) -> bool:
    """Strike out a certificate that an earlier run left in this run's folder. True if it did."""
    record = read_record(folder, CERTIFICATE)
    if not record or record.get("results_sha256") == sha256(folder / MANIFEST):
        return False
    own = unchanged(folder, f"{CERTIFICATE}.json", record["files"])
    page, junit = (folder / f"{CERTIFICATE}.{kind}" for kind in ("html", "xml"))
    if junit.name in own:
        junit.unlink()  # a CI system would go on showing its passes
    if record.pop("signature", None):  # it would not fit the record as it is rewritten
        (folder / f"{CERTIFICATE}.sig").unlink(missing_ok=True)
    if record.get("verdict") != STALE and page.name in own:
        text = page.read_text(encoding="utf-8").replace("<header>", f"<header>{_STALE_BANNER}", 1)
        page.write_text(text, encoding="utf-8", newline="\n")
        record["files"][page.name] = sha256(page)
    write_json(record | {"verdict": STALE, "results_sha256": None}, folder / f"{CERTIFICATE}.json")
    return True


def read_record(folder: Path, kind: str) -> dict[str, Any] | None:
    """The content of KIND.json, if it is ours."""
    try:
        record = json.loads((folder / f"{kind}.json").read_bytes())
        ours = record["somnobench"] == kind and isinstance(record["files"], dict)
    except (OSError, ValueError, LookupError, TypeError):
        return None
    return record if ours else None


@contextmanager
def published(
    out: Path, kind: str, content: dict[str, Any], sign: Callable[[bytes], bytes] | None = None
) -> Iterator[Path]:
    """A folder to write in. Its files go to `out`, with KIND.json: `content` and their hashes.

    KIND.sig holds what `sign` makes of KIND.json. `content` must then have a `signature`.
    """
    name, signature, record = f"{kind}.json", out / f"{kind}.sig", read_record(out, kind)
    own = unchanged(out, name, record["files"] if record else None)
    if record and record.get("signature") and signature.is_file():
        own.add(signature.name)
    elif sign:
        refuse_to_overwrite(out, [signature.name])
    with replacing(
        out, own, name, lambda files: {"somnobench": kind, **content, "files": files}
    ) as work:
        yield work
    if sign:
        signature.write_bytes(sign((out / name).read_bytes()))
