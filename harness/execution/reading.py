"""Reading all files of a study into pieces: recordings, or the reasons why there are none."""

import os
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...adapters.cells.archives import file_source, unpack
from ...adapters.errors import InputError, TotalsOnlyError, listed, quoted, suggestion
from ...adapters.format import misshapen_content_reported
from ...adapters.nightly.exports import FORMAT as TOTALS
from ...adapters.nightly.exports import Totals, read_totals
from ...adapters.nightly.paired import PairedValues, read_paired_values
from ...adapters.pages import settled
from ...adapters.recording import Recording
from ...adapters.registry import UnrecognisedError, read, read_boards
from ...adapters.source import Note
from ...adapters.tables.paired import read_paired
from ..store.ledger import REFERENCE, Ledger
from ..study.bands import band
from ..study.file_patterns import Match, matching_files
from ..study.study_file import PAIRED_DEVICES, RIG_FORMATS, DeviceSpec, SourceSpec, Study
from . import boards
from .algorithm import run_algorithm
from .boards import Files
from .workers import Task, Workers


@dataclass(eq=False)
class Piece:
    """One recording and whose it is. Without one, `problem` says what the file gave instead."""

    file: str
    night: str | None
    subject: str | None
    scorer: str | None = None
    recording: Recording | None = None
    problem: InputError | None = None
    damaged: bool = False  # the file should have held stages; otherwise it is a bystander
    covariates: dict[str, str] = field(default_factory=dict)
    used: list[tuple[float, float, str]] = field(default_factory=list)  # from, to, by which night
    totals: Totals | None = None  # in the place of a recording


@dataclass
class Pieces:
    reference: list[Piece]
    devices: dict[str, list[Piece]]
    totals: dict[str, list[Piece]] = field(default_factory=dict)  # a device may be in both


def read_study(study: Study, ledger: Ledger, workers: Workers) -> Pieces:
    if study.paired_values:  # only its devices' names: the analysis reads its values
        return Pieces([], {name: [] for name in read_values(study)[0].values["device"].unique()})
    if study.paired:
        workers.progress("Reading the table", 0, 1)
        return _read_paired_table(study, ledger)
    ledger.read(study.path, study.path.name, format="study file")
    ledger.add(study.notes, file=study.path.name)
    specs = study.settings.staging_devices
    # Every pattern is tried first, so that a slip in the last shows before an hour of reading.
    sources = [(REFERENCE, "reference", study.reference)] if study.settings.reference else []
    keyed = [*sources, *((name, f"devices.{name}", spec) for name, spec in specs.items())]
    found = [(spec, boards.by_name(source_files(study, key, spec), spec)) for _, key, spec in keyed]
    tasks = [_task(files, spec, study.folder) for spec, groups in found for files in groups]
    results = iter(workers.run("Reading files", tasks))
    pieces = []
    for (name, *_), (spec, groups) in zip(keyed, found, strict=True):
        own = _with_boards_joined({files: next(results) for files in groups}, spec, study, workers)
        own = _with_pages_settled(own)
        pieces.append([piece for each in own.items() for piece in _pieces(*each, name, ledger)])
    reference = pieces.pop(0) if sources else []
    return _with_totals_apart(study, reference, dict(zip(specs, pieces, strict=True)))


def _with_totals_apart(
    study: Study, reference: list[Piece], devices: dict[str, list[Piece]]
) -> Pieces:
    found = Pieces(reference, {})
    if not study.of_totals and any(piece.totals for piece in reference):
        if not any(piece.recording for piece in reference):
            raise InputError(
                "the reference holds only nightly totals, not the stages over time.",
                f'To compare totals with totals, set format = "{TOTALS}" under [reference].',
                str(study.path),
            )
        found.reference = [piece for piece in reference if not piece.totals]
    for name, own in devices.items():
        totals = [piece for piece in own if piece.totals]
        staged = any(piece.recording for piece in own)
        if not staged and (totals or study.of_totals or study.device(name).format == TOTALS):
            if not study.settings.reference:
                raise InputError(
                    f"device {quoted(name)} gives only nightly totals, which need a reference.",
                    "Add [reference] with its `files`, or remove the device.",
                    str(study.path),
                )
            found.totals[name] = own
        else:
            found.devices[name] = [piece for piece in own if not piece.totals]
            found.totals |= {name: totals} if totals else {}
    return found


def source_files(study: Study, key: str, spec: SourceSpec) -> list[Match]:
    matches: dict[Path, Match] = {}
    for pattern in spec.files:
        found = matching_files(study.folder.absolute(), pattern)
        if not found:
            raise InputError(
                f"no file matches {quoted(pattern, 200)}.",
                "Paths start from the study file's folder, and letter case counts.",
                str(study.path),
                f"{key}.files",
            )
        matches |= {match.path: match for match in found if match.path not in matches}
    return list(matches.values())


@dataclass(frozen=True)
class _FileResult:
    """What a worker makes of one file."""

    format: str = ""
    recordings: list[Recording] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    beside: list[str] = field(default_factory=list)  # other files and folders that it depended on
    problem: InputError | None = None
    totals: list[Totals] = field(default_factory=list)


def _with_boards_joined(
    results: dict[Files, _FileResult], spec: SourceSpec, study: Study, workers: Workers
) -> dict[Files, _FileResult]:
    """Read again, as one, the rig logs that turn out to belong together."""
    logs = {f[0]: own for f, own in results.items() if len(f) == 1 and own.format in RIG_FORMATS}
    groups = boards.by_content([(match, own.recordings) for match, own in logs.items()])
    if not groups:
        return results
    spec = spec.model_copy(update={"format": logs[groups[0][0]].format})
    joined = workers.run("Joining boards", [_task(files, spec, study.folder) for files in groups])
    taken = {(match,) for files in groups for match in files}
    alone = {files: own for files, own in results.items() if files not in taken}
    return alone | dict(zip(groups, joined, strict=True))


def _with_pages_settled(results: dict[Files, _FileResult]) -> dict[Files, _FileResult]:
    """A reply's next page may be another of the same wearer's files."""
    wearers: dict[tuple[str | None, Path | None], list[Files]] = {}
    for files in results:
        whose = files[0].subject or files[0].night
        wearers.setdefault((whose, None if whose else files[0].path.parent), []).append(files)
    notes: dict[Files, list[Note]] = {}
    for own in wearers.values():
        pages = settled([(results[files].notes, results[files].recordings) for files in own])
        notes |= dict(zip(own, pages, strict=True))
    return {files: replace(result, notes=notes[files]) for files, result in results.items()}


def _task(files: Files, spec: SourceSpec, folder: Path) -> Task[_FileResult]:
    # An algorithm can change while its input does not, so it is run every time.
    computed = isinstance(spec, DeviceSpec) and spec.is_algorithm
    return Task(
        _read_file,
        (files, spec, folder.absolute()),
        tuple(match.path for match in files),
        keep=lambda result: not (computed or result.problem or result.beside),
        slow=computed,
    )


def _read_file(files: Files, spec: SourceSpec, folder: Path) -> _FileResult:
    """Its stages, or else its nightly totals."""
    match = files[0]
    if spec.format == TOTALS:
        lacks = InputError("holds no nightly totals.", "Name its columns, as TST.", match.name)
        found = _FileResult(problem=lacks)
    else:
        found = _read_stages(files, spec, folder)
        computed = isinstance(spec, DeviceSpec) and spec.is_algorithm
        staged = spec.stage_column or spec.format in RIG_FORMATS
        if found.recordings or computed or staged:
            return found
    try:
        totals, notes = read_totals(match.path, spec, match.name)
    except InputError as error:
        is_totals = spec.format == TOTALS or isinstance(found.problem, TotalsOnlyError)
        return _FileResult(problem=error) if is_totals else found
    return _FileResult(TOTALS, notes=notes, totals=totals) if totals else found


def _read_stages(files: Files, spec: SourceSpec, folder: Path) -> _FileResult:
    match, paths = files[0], {each.name: each.path for each in files}
    try:
        if isinstance(spec, DeviceSpec) and spec.is_algorithm:
            with tempfile.TemporaryDirectory(prefix="somnobench-") as scratch:
                output = run_algorithm(spec, match, folder, Path(scratch))
                reading = read(output, spec, name=f"the algorithm's output for {match.name}")
            return _FileResult("raw input", reading.recordings, reading.notes)
        reading = (
            read_boards(paths, spec) if len(files) > 1 else read(match.path, spec, name=match.name)
        )
    except InputError as error:
        return _FileResult(problem=error)
    beside = sorted(str(path) for path in reading.consulted - {*paths.values()})
    return _FileResult(reading.format.name, reading.recordings, reading.notes, beside)


def _pieces(files: Files, reading: _FileResult, source: str, ledger: Ledger) -> list[Piece]:
    match = files[0]
    ids = match.name, match.night, match.subject, match.scorer
    for file in files:
        ledger.read(file.path, file.name, source=source, format=reading.format)
    if error := reading.problem:
        return [Piece(*ids, problem=error, damaged=not isinstance(error, UnrecognisedError))]
    for path in filter(Path.is_file, map(Path, reading.beside)):
        name = os.path.normpath(Path(match.name).parent / os.path.relpath(path, match.path.parent))
        ledger.read(path, Path(name).as_posix(), format="side file")
    ledger.add(reading.notes, source=source, night=match.night or "", file=match.name)
    if reading.totals:
        return [
            Piece(match.name, match.night or row.night, match.subject or row.subject, totals=row)
            for row in reading.totals
        ]
    if not reading.recordings:
        return [Piece(*ids, problem=InputError("holds no sleep.", file=match.name))]
    return [_piece(match, each) for each in reading.recordings]


def _piece(match: Match, recording: Recording) -> Piece:
    night, subject = match.night or recording.night, match.subject or recording.subject
    piece = Piece(match.name, night, subject, match.scorer, recording)
    if recording.bed and recording.bed.night.problem:
        piece.problem, piece.damaged = (
            InputError(recording.bed.night.problem, file=match.name),
            True,
        )
    return piece


def read_values(study: Study) -> tuple[PairedValues, list[Note]]:
    """Of a study that is one table of paired nightly values."""
    with ExitStack() as stack:
        member = unpack(file_source(study.path, study.reference), stack)[0]
        with misshapen_content_reported(member, "table of paired values"):
            return read_paired_values(member), member.notes


def _read_paired_table(study: Study, ledger: Ledger) -> Pieces:
    name, settings = study.path.name, study.settings
    with ExitStack() as stack:
        members = unpack(file_source(study.path, study.reference), stack)
        if len(members) != 1:
            raise InputError(
                f"holds {len(members)} files, not one table of paired epochs.",
                "Unpack it, and give the table or a study file.",
                str(study.path),
            )
        with misshapen_content_reported(members[0], "table of paired epochs"):
            table = read_paired(members[0], study.device)
    for device in settings.devices.keys() - {PAIRED_DEVICES, *table.devices}:
        hint = suggestion(device, table.devices)
        raise InputError(f"has no device {quoted(device)} ({listed(table.devices)}).", hint, name)
    ledger.read(study.path, name, format="paired table")
    ledger.add(members[0].notes, file=name)

    def pieces(recordings: list[Recording]) -> list[Piece]:
        return [Piece(name, each.night, each.subject, recording=each) for each in recordings]

    reference = pieces(table.reference)
    for covariate, values in table.covariates.items():
        for piece, value in zip(reference, values, strict=True):
            piece.covariates[covariate] = value
    band(study, [piece.covariates for piece in reference], ledger.note)
    return Pieces(reference, {device: pieces(each) for device, each in table.devices.items()})
