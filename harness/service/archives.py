"""An uploaded zip: checked from its list of entries as it arrives, and unpacked by the worker."""

import errno
import shutil
import stat
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import takewhile
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from ...adapters.errors import InputError, quoted
from .config import MIB, Limits
from .confinement import escapes

STUDY_FILE = "study.toml"
_LISTING_BYTES = 600  # allowed for each file in a zip's list of entries
_DEEPEST = 32
_WORKBOOK = ("xl", "workbook.xml")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    NotImplementedError,
    UnicodeError,
)


class TooLargeError(InputError):
    """An upload beyond one of the stated limits."""


class _Guarded:
    """zipfile reads a list of entries whole, however long, before one can count them."""

    def __init__(self, stream: IO[bytes], name: str, limits: Limits) -> None:
        self._stream, self._name, self._limits = stream, name, limits

    def read(self, size: int = -1) -> bytes:
        if size > MIB + self._limits.files * _LISTING_BYTES:
            raise _too_many(self._name, self._limits)
        return self._stream.read(size)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def check_upload(stream: IO[bytes], name: str, limits: Limits) -> None:
    if not stream.read(1):
        raise InputError("is empty.", "Upload a table of epochs, or a zip.", name)
    with _opened(stream, name, limits):
        pass
    stream.seek(0)


def unpack(upload: Path, name: str, folder: Path, limits: Limits) -> Path | None:
    """Put a zip's files into `folder`, less the folders above its study file.

    If the upload is one table, zipped or not, this gives its path.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with upload.open("rb") as stream, _opened(stream, name, limits) as archive:
        entries = _files_of(archive) if archive else {}
        if archive is None or _WORKBOOK in entries:
            return shutil.copyfile(upload, folder / name)
        if not entries:
            raise InputError("holds no file.", f"Zip {STUDY_FILE} and the exports.", name)
        top = _top(entries)
        for parts, entry in entries.items():
            _extract(archive, entry, folder.joinpath(*parts[top:]), name)
    if _has_study(entries) and not (folder / STUDY_FILE).is_file():
        raise InputError(
            f"holds {STUDY_FILE}, but not at its top.", "Zip the study's own folder.", name
        )
    return None if len(entries) > 1 or _has_study(entries) else folder.joinpath(*parts)


def uploaded_files(upload: Path, name: str, stack: ExitStack) -> dict[str, Callable[[], IO[bytes]]]:
    """Openers of an accepted upload's files, by the paths that `unpack` gave them."""
    stream = stack.enter_context(upload.open("rb"))
    archive = stack.enter_context(zipfile.ZipFile(stream)) if _is_zip(stream) else None
    entries = _files_of(archive) if archive else {}
    if archive is None or _WORKBOOK in entries:
        return {name: lambda: upload.open("rb")}
    top = _top(entries)
    return {"/".join(parts[top:]): partial(archive.open, own) for parts, own in entries.items()}


def _is_zip(stream: IO[bytes]) -> bool:
    stream.seek(0)
    return stream.read(4) in (b"PK\x03\x04", b"PK\x05\x06")


def _top(entries: dict[tuple[str, ...], zipfile.ZipInfo]) -> int:
    """Without a study file, a pattern that came with the zip starts from its root."""
    if not _has_study(entries):
        return 0
    levels = zip(*(parts[:-1] for parts in entries), strict=False)
    return len(list(takewhile(lambda names: len(set(names)) == 1, levels)))


def _has_study(entries: dict[tuple[str, ...], zipfile.ZipInfo]) -> bool:
    return any(parts[-1] == STUDY_FILE for parts in entries)


def _extract(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, path: Path, name: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # zipfile gives no more than the size that the entry states, which was checked.
        with archive.open(entry) as packed, path.open("xb") as stream:
            shutil.copyfileobj(packed, stream)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise _refused(entry, f"cannot be unpacked ({error.strerror})", name) from None


def _files_of(archive: zipfile.ZipFile) -> dict[tuple[str, ...], zipfile.ZipInfo]:
    files = {}
    for entry in archive.infolist():
        parts = _parts(entry)
        folder = entry.filename.endswith(("/", "\\"))
        if parts and not folder and "__MACOSX" not in parts and parts[-1] != ".DS_Store":
            files[parts] = entry
    return files


def _parts(entry: zipfile.ZipInfo) -> tuple[str, ...]:
    name = entry.filename
    if not entry.flag_bits & 0x800:  # zip on Linux and macOS writes UTF-8 without saying so
        try:
            name = name.encode("cp437").decode("utf-8")
        except UnicodeError:
            name = entry.filename
    return PurePosixPath(name.replace("\\", "/")).parts


@contextmanager
def _opened(stream: IO[bytes], name: str, limits: Limits) -> Iterator[zipfile.ZipFile | None]:
    if not _is_zip(stream):
        yield None
        return
    try:
        with zipfile.ZipFile(cast(IO[bytes], _Guarded(stream, name, limits))) as archive:
            _check_entries(archive.infolist(), name, limits)
            yield archive
    except _DAMAGE as error:
        raise InputError(
            f"the archive is damaged or cut off ({error}).", "Zip it again.", name
        ) from None


def _check_entries(entries: list[zipfile.ZipInfo], name: str, limits: Limits) -> None:
    seen: set[tuple[str, ...]] = set()
    folders: set[tuple[str, ...]] = set()
    for entry in entries:
        parts = _parts(entry)
        if fault := _fault(entry, parts, repeated=parts in seen):
            raise _refused(entry, fault, name)
        if not entry.filename.endswith(("/", "\\")):
            seen.add(parts)
        folders.update(parts[:depth] for depth in range(1, len(parts)))
        if max(len(seen), len(folders)) > limits.files:
            raise _too_many(name, limits)
    if sum(entry.file_size for entry in entries) > limits.unpacked_mib * MIB:
        raise TooLargeError(
            f"unpacks to more than {limits.unpacked_mib:,} MiB, the limit.",
            "Zip the sleep data alone, or start the server with a higher --max-unpacked.",
            name,
        )


def _fault(entry: zipfile.ZipInfo, parts: tuple[str, ...], *, repeated: bool) -> str | None:
    kind = stat.S_IFMT(entry.external_attr >> 16)
    faults = {
        "leads outside the archive": escapes(entry.filename),
        "is a link, not a file": kind == stat.S_IFLNK,
        "is there twice": repeated,
        f"is more than {_DEEPEST} folders deep": len(parts) > _DEEPEST,
        "is protected by a password": entry.flag_bits & 1,
        # The others are unpacked into memory without a bound.
        "is packed by another method than deflate": entry.compress_type
        not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED),
    }
    return next((fault for fault, found in faults.items() if found), None)


def _refused(entry: zipfile.ZipInfo, fault: str, name: str) -> InputError:
    return InputError(
        f"its entry {quoted(entry.filename, 120)} {fault}.",
        "Zip the study's folder plainly, with the files themselves in it.",
        name,
    )


def _too_many(name: str, limits: Limits) -> TooLargeError:
    return TooLargeError(
        f"holds more than {limits.files:,} files or folders, the limit.",
        "Zip the sleep data alone, or start the server with a higher --max-files.",
        name,
    )
