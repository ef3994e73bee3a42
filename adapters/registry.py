"""The formats, and reading a file of any of them."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from fnmatch import fnmatch
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

from . import described, psg, trackers
from .cells.archives import file_source, unpack
from .cells.nested import is_nested
from .errors import InputError, listed, quoted, setting, suggestion
from .format import Format
from .members import filled_in, read_members
from .options import Options
from .recording import Recording
from .source import Note, Source

ENTRY_POINT_GROUP = "somnobench.formats"

# Each module has a FORMAT. The first that recognises a file reads it.
_MODULES = (
    *(f"psg.{name}" for name in psg.MODULES),
    *(f"trackers.{name}" for name in trackers.MODULES),
    "rigs.accelerometer",
    "rigs.fsr",
    "rigs.pressure_bed",
    "models.arrays",
    "tables.bids",
    "models.probabilities",
    "tables.totals",
    "tables.general",
)


class UnrecognisedError(InputError):
    """The file is of no known format, as opposed to a damaged file of a known one."""


@dataclass
class Reading:
    """All that one file gave."""

    format: Format
    recordings: list[Recording] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    consulted: set[Path] = field(default_factory=set)  # see Source


@cache
def formats() -> dict[str, Format]:
    """A study's own format, other packages' (which may specialise ours), then the built-in."""
    found = [described.FORMAT]
    for point in entry_points(group=ENTRY_POINT_GROUP):
        try:
            plugin = point.load()
            if not isinstance(plugin, Format):
                raise TypeError("it is no Format")
        except Exception as error:
            raise InputError(
                f"the format plug-in {point.value} cannot be loaded ({error}).",
                "Mend or uninstall the package that provides it.",
            ) from error
        found.append(plugin)
    found += described.catalogue()
    found += [import_module(f".{name}", __package__).FORMAT for name in _MODULES]
    by_name: dict[str, Format] = {}
    for format in found:
        by_name.setdefault(format.name, format)
    return by_name


def named_format(name: str) -> Format:
    if name not in formats():
        raise InputError(f"unknown format {quoted(name)}.", suggestion(name, formats()))
    return formats()[name]


def read(path: Path | str, options: Options | None = None, *, name: str | None = None) -> Reading:
    """Read a file of any format, plain or packed. `name` is how messages show it."""
    source = file_source(Path(path), options or Options(), name)
    with ExitStack() as stack:
        (format, members), *others = _recognise(source, stack)
        recordings = read_members(source, format, members)
        for other, own in others:
            try:
                recordings = filled_in(source, recordings, other, read_members(source, other, own))
            except InputError as error:
                source.warn(f"Left out {error.one_line()}")
            members = members + own
        return _reading(format, recordings, [source], members)


def read_boards(files: Mapping[str, Path], options: Options) -> Reading:
    """Read the logs of one bed, by the names that messages show, as one. `format` is a rig's."""
    sources = [file_source(path, options, name) for name, path in files.items()]
    with ExitStack() as stack:
        members = [member for source in sources for member in _recognise(source, stack)[0][1]]
        format = named_format(str(options.format))
        return _reading(format, read_members(sources[0], format, members), sources, members)


def _reading(
    format: Format, recordings: list[Recording], files: list[Source], members: list[Source]
) -> Reading:
    notes = list(dict.fromkeys(note for each in (*files, *members) for note in each.notes))
    return Reading(format, recordings, notes, {path for file in files for path in file.consulted})


def format_of(path: Path, options: Options) -> Format:
    with ExitStack() as stack:
        return _recognise(file_source(path, options), stack)[0][0]


def _recognise(source: Source, stack: ExitStack) -> list[tuple[Format, list[Source]]]:
    """A file's format with the file itself or its members of that format; then any that fill in."""
    options = source.options
    members = everything = unpack(source, stack)
    if options.member is not None and [m.name for m in members] != [source.name]:
        members = [m for m in members if fnmatch(m.name, f"*/{options.member}")]
    if not members:
        raise source.error(
            f"holds no file that matches {quoted(options.member)}." if everything else "is empty.",
            f"It holds: {listed(m.file_name for m in everything) or 'nothing'}.",
        )
    if len(members) == 1:
        return [(_format_of(members[0]), members)]
    if options.format and named_format(options.format).read_together:
        logs = [m for m in members if not m.file_name.lower().startswith(("readme", "licen"))]
        return [(named_format(options.format), logs or members)]
    found: dict[str, list[Source]] = {}
    for member in members:
        try:
            if format := _detect(member):
                found.setdefault(format.name, []).append(member)
        except InputError as error:
            if "password" in error.cause:
                raise
            source.warn(f"Left out {error.one_line()}")
    if "table" in found:  # which says that they are totals, if no other table has stages
        found["table"] = found.pop("totals", []) + found["table"]
    # An account's export is full of tables of steps and meals, beside the sleep data.
    names = [name for name in found if name not in ("table", "totals")] or list(found)
    names = [options.format] if options.format else names
    copies = [name for name in names if formats()[name].relayed] if len(names) > 1 else []
    for name in copies:
        source.warn(
            f"The files of {formats()[name].title} were not read. "
            f"For those, set {setting('format', name)}."
        )
    names = [name for name in names if name not in copies]
    filling = [name for name in names if formats()[name].fills_in in names]
    names = [name for name in names if name not in filling]
    if not found:
        raise source.error("holds no sleep data.", "If it does, name the file with `member`.")
    if len(names) != 1 or names[0] not in found:
        example = next((name for name in names if name in found), next(iter(found)))
        raise source.error(
            f"holds files of these formats: {listed(found)}.",
            f"Choose one, for example {setting('format', example)}, or files with `member`.",
        )
    chosen = [(formats()[name], found[name]) for name in names + filling]
    source.note(
        f"Read {sum(len(own) for _, own in chosen)} of the archive's {len(everything)} files."
    )
    return chosen


def _format_of(source: Source) -> Format:
    if not source.head.strip():
        raise source.error("is empty.", "Export it again.")
    if source.options.format is not None:
        return named_format(source.options.format)
    if format := _detect(source):
        return format
    if source.head_bytes.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("is an old Excel file (xls).", "Save it as xlsx or CSV.")
    raise UnrecognisedError(
        "is in no format that somnobench recognises.",
        "Check that it holds sleep stages. For a table, name its `stage_column`; otherwise set "
        f"`format` to one of: {listed(formats(), most=50)}.",
        source.name,
    )


def _detect(source: Source) -> Format | None:
    if source.options.records and not source.options.layout:
        return formats()["table"] if is_nested(source) else None
    return next((format for format in formats().values() if format.detect(source)), None)
