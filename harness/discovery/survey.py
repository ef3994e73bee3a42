"""Looking through a folder: which files hold sleep data, and what reading them still needs."""

import datetime as dt
import re
from dataclasses import dataclass, field
from pathlib import Path

from ...adapters import psg
from ...adapters.cells.archives import file_source
from ...adapters.cells.delimited import head_rows
from ...adapters.errors import InputError
from ...adapters.options import Options
from ...adapters.registry import Reading, UnrecognisedError, format_of, read
from ...adapters.rigs.layout import find_layout
from ...adapters.tables.general import SeveralStageColumnsError
from ...adapters.values.labels import name_key
from ..execution.progress import Progress, tracked
from ..study.file_patterns import natural_key
from ..study.study_file import RIG_FORMATS
from .file_names import Found

SHORTEST_TABLE_S = 1800  # any summary by stage reads as a few epochs
_NIGHTS_TABLE = re.compile(
    r".*(night|subject|participant|session|meta|demogr|diary|light|study|covariate).*\.(csv|tsv|xlsx)",
    re.IGNORECASE,
)
MAX_FILES = 1_000_000
RAW_LOG = (
    f"seems a log of raw signal, which needs a `format` such as {' or '.join(RIG_FORMATS[1:])}"
)
_MOST_CODES = 12  # a column with more different values holds no stages


@dataclass
class Survey:
    found: list[Found] = field(default_factory=list)
    problems: dict[str, InputError] = field(default_factory=dict)  # of files that were found
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)  # where there are several
    skipped: dict[str, str] = field(default_factory=dict)  # with the reason
    nights_table: str | None = None
    questionnaire: bool = False  # the nights table has a GSQS
    clocks: set[str] = field(default_factory=set)  # of: naive, utc, local


def survey(folder: Path, options: Options, progress: Progress) -> Survey:
    result = Survey()
    for name in tracked(_names(folder), "Looking at files", progress):
        if result.nights_table is None and _is_nights_table(folder / name):
            result.nights_table = name
            result.questionnaire = "gsqs" in file_source(folder / name, options).head.lower()
            continue
        try:
            # Hours of signal are left for the trial run to read.
            format = _format(folder / name, options)
            if format in RIG_FORMATS:
                result.found.append(Found(name, format, False, True, False))
            elif format in ("table", "") and _is_raw_log(folder / name, options):
                result.skipped[name] = RAW_LOG
            else:
                _add(result, name, read(folder / name, options, name=name))
        except InputError as error:
            _add_unread(result, name, folder, options, error)
    return result


def _names(folder: Path) -> list[str]:
    if not folder.is_dir():
        raise InputError("is not a folder.", "Give the folder that holds the exports.", str(folder))
    names = []
    runs = {marker.parents[1] for marker in folder.glob("**/store/format.json")}
    results = {
        run / part for run in runs for part in ("store", "tables", "figures", "results.json")
    }
    for path in folder.rglob("*"):
        relative = path.relative_to(folder)
        hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in relative.parts)
        if path.is_file() and not hidden and results.isdisjoint([path, *path.parents]):
            names.append(relative.as_posix())
        if len(names) > MAX_FILES:
            raise InputError(f"holds over {MAX_FILES:,} files.", "Give a subfolder.", str(folder))
    return sorted((name for name in names if not name.endswith(".toml")), key=natural_key)


def _is_nights_table(path: Path) -> bool:
    """A table with one row for each night or subject, and no epochs."""
    if not _NIGHTS_TABLE.fullmatch(path.name):
        return False
    try:
        rows = head_rows(file_source(path, Options()))
    except InputError:
        return False
    for position, row in enumerate(rows[:5]):
        keys = [name_key(cell) for cell in row.cells]
        if ids := [column for column, key in enumerate(keys) if key in ("night", "subject")]:
            body = [
                tuple(r.cells[c] for c in ids if c < len(r.cells)) for r in rows[position + 1 :]
            ]
            return len(set(body)) == len(body) > 0
    return False


def _format(path: Path, options: Options) -> str:
    try:
        return format_of(path, options).name
    except UnrecognisedError:
        return ""


def _is_raw_log(path: Path, options: Options) -> bool:
    """Numbers, of which no column looks like codes and one beside the time like a signal."""
    source = file_source(path, options)
    try:
        layout = find_layout(source, source.head.replace("\0", ""))
    except InputError:
        return False
    if layout is None or options.stage_column or "text" in layout.kinds[1:]:
        return False
    kinds = [len(set(cells)) for cells in zip(*layout.sample, strict=False)]
    coded = any(1 < count <= _MOST_CODES for count in kinds)
    named = any(re.search("stage|sleep|hypno", name.lower()) for name in layout.names)
    return not (coded or named) and max(kinds[1:] or kinds, default=0) > _MOST_CODES


def _from_psg(format: str) -> bool:
    return format in psg.MODULES and format != "dreem"  # a headband, in a PSG system's layout


def _add(result: Survey, name: str, reading: Reading) -> None:
    recordings = reading.recordings
    if not recordings:
        result.skipped[name] = "holds no sleep stages"
        return
    seconds = sum((each.spans.end - each.spans.onset).sum() for each in recordings)
    if reading.format.name == "table" and 0 < seconds < SHORTEST_TABLE_S:
        result.skipped[name] = "has too few rows to be a hypnogram"
        return
    starts = [each.start for each in recordings if isinstance(each.start, dt.datetime)]
    for start in starts:
        result.clocks.add("utc" if start.tzinfo is dt.UTC else "local" if start.tzinfo else "naive")
    staged, format = any(len(each.spans) for each in recordings), reading.format.name
    result.found.append(Found(name, format, _from_psg(format), staged, bool(starts)))


def _add_unread(
    result: Survey, name: str, folder: Path, options: Options, error: InputError
) -> None:
    """A file of a known format belongs in the study even if it needs an option, or is damaged."""
    try:
        format = format_of(folder / name, options).name
    except InputError:
        format = None
    several = isinstance(error, SeveralStageColumnsError)
    if format == "table":
        # Much that is no hypnogram looks like a table. One that is has many rows, or times.
        long = len(head_rows(file_source(folder / name, options))) > 60
        lacks_option = any(
            word in error.mend for word in ("mean", "date_order", "time_unit", "zone")
        )
        format = format if (several and long) or lacks_option else None
    if format is None:
        result.skipped[name] = error.cause.rstrip(".")
        return
    if isinstance(error, SeveralStageColumnsError):
        result.columns[name] = error.names
    else:
        result.problems[name] = error
    result.found.append(Found(name, format, _from_psg(format), True, False))
