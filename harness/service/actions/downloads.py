"""A job's results as one zip, packed while it is sent."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any

from ...store.run import Run
from ..archives import STUDY_FILE, uploaded_files
from ..database import Row
from ..disk import ENTRY, INPUTS, REFERENCE, UPLOAD
from .members import Actions

Files = dict[str, Callable[[], IO[bytes]]]
_CHUNK = 1 << 20


def archive(service: Actions, job: Row) -> Iterator[bytes]:
    """A run comes with its inputs and its certificates, so that `verify` has all that it checks."""
    with ExitStack() as stack:
        files = _under(service.jobs.result(job["id"]))
        if job["kind"] == "run":
            files = _inputs(service, job, stack) | files
            for made in service.listed("certificate", of=job["id"]):
                if made["status"] == "done":
                    files |= _under(service.jobs.result(made["id"]), f"certificates/{made['id']}/")
        elif job["request"].get("blinded"):  # the key must not travel with what it unblinds
            files = {name: own for name, own in files.items() if name != job["summary"]["key"]}
        yield from _zipped(files)


def _under(folder: Path, prefix: str = "") -> Files:
    paths = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {prefix + p.relative_to(folder).as_posix(): partial(_opened, p) for p in paths}


def _opened(path: Path) -> IO[bytes]:
    return path.open("rb")


def _inputs(service: Actions, job: Row, stack: ExitStack) -> Files:
    """Those that are kept once, in the upload and the benchmark, and not in each run's folder."""
    jobs, request = service.jobs, job["request"]
    stored: Files = {}
    if not request.get("demo"):
        stored = uploaded_files(jobs.folder(job["id"]) / UPLOAD, request["file"], stack)
    if job["parent"]:
        stored = {f"{ENTRY}/{name}": own for name, own in stored.items()}
        stored |= _under(jobs.result(job["parent"]) / REFERENCE, f"{REFERENCE}/")
    if proposal := job["summary"].get("proposal"):
        stored[STUDY_FILE] = partial(io.BytesIO, proposal.encode())
    read = set(Run(jobs.result(job["id"])).tables["inputs"]["file"])
    if job["summary"].get("upload") == "table":  # a zipped one was read under its own name alone
        stored = {name.rpartition("/")[2]: own for name, own in stored.items()}
    return {f"{INPUTS}/{name}": own for name, own in stored.items() if name in read}


class _Pipe(io.RawIOBase):
    def __init__(self) -> None:
        self._chunks: list[bytes] = []

    def write(self, chunk: Any) -> int:
        self._chunks.append(bytes(chunk))
        return len(chunk)

    def drained(self) -> bytes:
        chunks, self._chunks = self._chunks, []
        return b"".join(chunks)


def _zipped(files: Files) -> Iterator[bytes]:
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        for name, opener in files.items():
            with opener() as source, packed.open(name, "w", force_zip64=True) as target:
                while chunk := source.read(_CHUNK):
                    target.write(chunk)
                    yield pipe.drained()
    yield pipe.drained()
