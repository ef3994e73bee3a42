"""The formats, and reading a file of any of them."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from fnmatch import fnmatch
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

from . import limits, psg, trackers
from .cells.archives import file_source, unpack
from .errors import InputError, listed, quoted, suggestion
from .format import Format, misshapen_content_reported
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
    "tables.bids",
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
    """Other packages' formats, which may specialise ours, then the built-in ones."""
    found = []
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
        format, members = _recognise(source, stack)
        return _reading(format, [source], members)


def read_boards(files: Mapping[str, Path], options: Options) -> Reading:
    """Read the logs of one bed, by the names that messages show, as one. `format` is a rig's."""
    sources = [file_source(path, options, name) for name, path in files.items()]
    with ExitStack() as stack:
        members = [member for source in sources for member in _recognise(source, stack)[1]]
        return _reading(named_format(str(options.format)), sources, members)


def _reading(format: Format, files: list[Source], members: list[Source]) -> Reading:
    reading, together = Reading(format), format.read_together
    for member in members[:1] if together else members:
        with misshapen_content_reported(member, format.title):
            recordings = together(members) if together else format.read(member)
        for recording in recordings:
            _check_length(member, recording)
        reading.recordings += recordings
    reading.notes = list(dict.fromkeys(note for each in (*files, *members) for note in each.notes))
    reading.consulted = {path for file in files for path in file.consulted}
    return reading


def format_of(path: Path, options: Options) -> Format:
    with ExitStack() as stack:
        return _recognise(file_source(path, options), stack)[0]


def _recognise(source: Source, stack: ExitStack) -> tuple[Format, list[Source]]:
    """A file's format, and the file itself or its members of that format."""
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
        return _format_of(members[0]), members
    if options.format and named_format(options.format).read_together:
        logs = [m for m in members if not m.file_name.lower().startswith(("readme", "licen"))]
        return named_format(options.format), logs or members
    found: dict[str, list[Source]] = {}
    for member in members:
        if format := _detect(member):
            found.setdefault(format.name, []).append(member)
    # An account's export is full of tables of steps and meals, beside the sleep data.
    names = (
        [options.format] if options.format else [n for n in found if n != "table"] or list(found)
    )
    if len(names) != 1 or names[0] not in found:
        raise source.error(
            f"holds files of these formats: {listed(found)}." if found else "holds no sleep data.",
            'Choose with `format`, or by name, for example member = "sleep*.json".',
        )
    chosen = found[names[0]]
    source.note(f"Read {len(chosen)} of the archive's {len(everything)} files.")
    return formats()[names[0]], chosen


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
    return next((format for format in formats().values() if format.detect(source)), None)


def _check_length(source: Source, recording: Recording) -> None:
    spans = recording.spans
    if len(spans) and spans.end[-1] - spans.onset[0] > limits.RECORDING_DAYS * 86400:
        raise source.error(
            f"one recording spans more than {limits.RECORDING_DAYS} days.",
            "Look for a wrong time in its first and last rows.",
        )
