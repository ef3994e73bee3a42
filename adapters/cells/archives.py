"""Files as vendors deliver them: plain, gzipped, or zipped with much else."""

import gzip
import io
import lzma
import os
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import cast

from .. import limits
from ..errors import InputError
from ..options import Options
from ..source import ZIP_MARK, Opener, Source

_GZIP_MARK = b"\x1f\x8b"
_EMPTY_ZIP_MARK = b"PK\x05\x06"
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, struct.error)


def file_source(path: Path, options: Options, name: str | None = None) -> Source:
    """A file on disk. `name` is how messages show it."""
    shown = str(path) if name is None else name
    try:
        if not path.is_file():
            cause = "is a folder, not a file." if path.is_dir() else "no such file."
            raise InputError(cause, "Check the path.", shown)
        size = path.stat().st_size
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}).", "Check the path.", shown) from None
    if size > limits.FILE_BYTES:
        raise _too_large(shown)

    def neighbours() -> list[Source]:
        source.consulted.add(path.parent)
        others = sorted(other for other in path.parent.iterdir() if other.name != path.name)
        return [related_source(source, other) for other in others if other.is_file()]

    source = Source(shown, lambda: path.open("rb"), options, path, neighbours)
    return source


def related_source(source: Source, path: Path) -> Source:
    """Another file that a source on disk depends on, such as a sidecar."""
    assert source.path is not None
    step = os.path.relpath(path, source.path.parent)
    name = os.path.normpath(source.name.removesuffix(source.path.name) + step)
    related = file_source(path, source.options, name)
    related.consulted = source.consulted
    return related


def unpack(source: Source, stack: ExitStack, depth: int = 0) -> list[Source]:
    """The source itself, or the files inside it. Archives stay open until `stack` closes."""
    gzipped = source.head_bytes.startswith(_GZIP_MARK)
    if not gzipped and not source.head_bytes.startswith((ZIP_MARK, _EMPTY_ZIP_MARK)):
        return [source]
    if depth == limits.ARCHIVE_DEPTH:
        raise source.error(
            f"archives are nested more than {limits.ARCHIVE_DEPTH} deep.", "Unpack it first."
        )
    if gzipped:
        inner = replace(source, opener=partial(_gunzipped, source), path=None)
        return unpack(inner, stack, depth + 1)
    archive = _open_zip(source, stack)
    if "xl/workbook.xml" in archive.namelist():
        return [source]
    members = _members(source, archive)
    if depth + 1 < limits.ARCHIVE_DEPTH and len(members) > 1:
        # Only a name tells that a member is an archive without opening thousands of them here.
        packed = [m for m in members if m.name.lower().endswith((".zip", ".gz", ".xlsx"))]
    else:
        packed = members
    unpacked = {id(member): unpack(member, stack, depth + 1) for member in packed}
    return [inner for member in members for inner in unpacked.get(id(member), [member])]


def _open_zip(source: Source, stack: ExitStack) -> zipfile.ZipFile:
    with _damage_reported(source.name):
        try:
            # A packed stream cannot seek cheaply, so an archive inside another is held in memory.
            return stack.enter_context(
                zipfile.ZipFile(source.path or io.BytesIO(source.read_bytes()))
            )
        except (NotImplementedError, UnicodeError, OSError) as error:
            raise zipfile.BadZipFile(str(error)) from None


def _members(source: Source, archive: zipfile.ZipFile) -> list[Source]:
    entries = archive.infolist()
    if len(entries) > limits.ARCHIVE_MEMBERS:
        raise source.error(
            f"holds more than {limits.ARCHIVE_MEMBERS:,} files.", "Zip the sleep data alone."
        )
    if sum(entry.file_size for entry in entries) > limits.FILE_BYTES:
        raise _too_large(source.name)
    folders: dict[PurePosixPath, list[Source]] = {}
    for entry in sorted(entries, key=lambda entry: entry.filename):
        path = PurePosixPath(entry.filename)
        if entry.filename.endswith("/") or "__MACOSX" in path.parts or path.name.startswith("."):
            continue
        name = f"{source.name}/{entry.filename}"
        folder = folders.setdefault(path.parent, [])
        opener: Opener = partial(_zip_member, archive, entry, name)
        folder.append(Source(name, opener, source.options, None, partial(_others, folder, name)))
    return [member for folder in folders.values() for member in folder]


def _others(folder: list[Source], name: str) -> list[Source]:
    return [member for member in folder if member.name != name]


@contextmanager
def _zip_member(
    archive: zipfile.ZipFile, entry: zipfile.ZipInfo, name: str
) -> Iterator[io.BufferedIOBase]:
    with _damage_reported(name):
        try:
            stream = archive.open(entry)
        except (RuntimeError, ValueError) as error:
            cause = (
                "is protected by a password" if entry.flag_bits & 1 else f"is unreadable ({error})"
            )
            raise InputError(f"{cause}.", "Unpack the archive first.", name) from None
        with stream:
            yield cast(io.BufferedIOBase, stream)


class _LimitedGzip(gzip.GzipFile):
    """A gzip stream states no size that could be trusted, so it is counted as it is read."""

    shown = ""

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if self.tell() > limits.FILE_BYTES:
            raise _too_large(self.shown)
        return data


@contextmanager
def _gunzipped(source: Source) -> Iterator[io.BufferedIOBase]:
    with (
        source.open() as packed,
        _damage_reported(source.name),
        _LimitedGzip(fileobj=packed, mode="rb") as stream,
    ):
        stream.shown = source.name
        yield stream


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(
            f"the archive is damaged or cut off ({error}).", "Download or copy it again.", name
        ) from None


def _too_large(name: str) -> InputError:
    return InputError(
        f"holds more than {limits.size_text(limits.FILE_BYTES)}, the limit for one file.",
        "Export a shorter period, or the sleep data alone.",
        name,
    )
