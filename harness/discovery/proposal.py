"""`init`: a commented study file for a folder of exports, tried out before it is handed over."""

import os
import re
import tempfile
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from ...adapters.errors import InputError
from ...adapters.options import Options
from ..analyses import ANALYSES
from ..analyses.interface import Work
from ..execution.progress import Progress
from ..execution.workers import Workers
from ..store.ledger import Ledger
from ..study.checked_toml import checked
from ..study.study_file import RIG_FORMATS, Settings, load_study
from .file_names import Family, Found, assign_reference_roles, assign_roles, families, word_ids
from .proposal_text import Section, study_text
from .survey import RAW_LOG, Survey, survey

_REFERENCE_COLUMN = re.compile(r"ref|psg|hum|manual|expert|truth|consensus", re.IGNORECASE)
_FILLER = {"sub", "ses", "task", "acq", "events", "eeg", "sleep", "export", "data", "raw"}
GENERAL_FORMATS = ("table", "bids")
_TABLE_OPTIONS = {"codes", "stage_column", "time_column", "epoch_s", "time_unit"}


def write_proposal(
    folder: Path, out: Path | None, overrides: Mapping[str, object], progress: Progress
) -> list[str]:
    """Write the study file, and return what to tell the user."""
    path = out or folder / "study.toml"
    if path.exists():
        raise InputError("exists already.", "Remove it, or choose another with --out.", str(path))
    for_study = {key: value for key, value in overrides.items() if key in Settings.model_fields}
    for_files = {
        k: v for k, v in overrides.items() if k in Options.model_fields or k not in for_study
    }
    found = survey(folder, checked(Options, for_files), progress)
    if _is_home(found):
        reference, devices, guessed = None, _home_devices(found), False
    else:
        reference, devices, guessed = _sections(found, folder)
    for section in filter(None, (reference, *devices)):
        # A vendor's digits have their own meaning, which codes meant for a table would overrule.
        general = section.families[0].files[0].format in GENERAL_FORMATS
        unwanted = for_study.keys() | (set() if general else _TABLE_OPTIONS)
        section.options |= {key: value for key, value in for_files.items() if key not in unwanted}
    prefix = Path(os.path.relpath(folder, path.parent)).as_posix() + "/"
    stated = {"name": folder.resolve().name} | for_study
    text = study_text(found, reference, devices, stated, prefix=prefix, guessed=guessed)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    said = [f"Wrote {path}", *(["Check which source is the reference: it is a guess."] * guessed)]
    return [*said, *_trial(path, progress), f"Next: somnobench validate {path} --out results"]


def _is_home(found: Survey) -> bool:
    """Devices alone, with a questionnaire or a rig's own analysis to go by."""
    files = found.found
    if not files or any(file.from_psg or file.named_reference for file in files) or found.columns:
        return False
    tables = any(file.format in (*GENERAL_FORMATS, "dreem") for file in files)
    rigs = any(file.format in RIG_FORMATS for file in files)
    return (found.questionnaire or rigs) and not tables


def _home_devices(found: Survey) -> list[Section]:
    own = families(found.found, word_ids(found.found))
    for family in own:
        assign_reference_roles(family)
        if all(file.dated for file in family.files) and "subject" not in family.roles.values():
            # A dated export is a person's, unless the files differ by their dates.
            by_person = (p for p in family.roles if not re.search(r"\d{4}", family.values(p)[0]))
            family.roles = dict.fromkeys(by_person, "subject")
    return _named_apart(_devices(own, Family([Found("", "", False, False, False)])))


def _sections(found: Survey, folder: Path) -> tuple[Section, list[Section], bool]:
    files = found.found
    plain = [f for f in files if f.format in (*GENERAL_FORMATS, "dreem")]
    named = [file for file in plain if file.named_reference]
    chosen = [file for file in files if file.from_psg]
    chosen = chosen if any(file.staged for file in chosen) else named
    if len(families(chosen, word_ids(chosen))) > 1 and any(f.named_reference for f in chosen):
        chosen = [file for file in chosen if file.named_reference or not file.staged]
    if not any(file.staged for file in files):
        raise InputError(
            "holds no file with sleep stages.",
            f"For logs of raw signal, add --set format={RIG_FORMATS[1]} or {RIG_FORMATS[2]}."
            if RAW_LOG in found.skipped.values()
            else "`somnobench inspect FILE` tells why a file is not recognised.",
            str(folder),
        )
    guessed = not any(file.staged for file in chosen)
    if guessed:
        chosen = families([file for file in plain or files if file.staged] or files, set())[0].files
    ids = word_ids(chosen)
    if {file for file in files if file.staged} <= set(chosen):
        chosen = _first_scorer(chosen, ids)  # so that the others are compared with it
        ids = word_ids(chosen)
    ours = families(chosen, ids)
    main = max(ours, key=lambda family: sum(file.staged for file in family.files))
    assign_reference_roles(main)
    taken = set(chosen)
    others = families([file for file in files if file not in taken], ids)
    for family in (*ours, *others):
        if family is not main:
            assign_roles(family, main)
    markers = [family for family in others if not any(file.staged for file in family.files)]
    reference = Section("reference", [main, *(f for f in ours if f is not main), *markers])
    devices = _devices([family for family in others if family not in markers], main)
    devices = [split for device in devices for split in _by_column(device, found)]
    reference, *from_columns = _by_column(reference, found)
    if not devices + from_columns:
        raise InputError(
            f"holds one source only ({main.pattern()}), and nothing to compare it with.",
            "Put the PSG files and the device's exports under one folder, each in its own.",
            str(folder),
        )
    return reference, _named_apart(devices + from_columns), guessed


def _first_scorer(files: list[Found], ids: set[str]) -> list[Found]:
    main = max(families(files, ids), key=lambda family: len(family.files))
    assign_reference_roles(main)
    position = next((p for p, role in main.roles.items() if role == "scorer"), None)
    if position is None or len(set(main.values(position))) != 2:
        return files
    return [file for file in main.files if file.tokens[position] == main.values(position)[0]]


def _devices(found: list[Family], main: Family) -> list[Section]:
    devices: list[Section] = []
    for family in found:
        format, words = family.files[0].format, family.words()
        own = [word for word in words if word.lower() not in _FILLER and word not in main.words()]
        vendor = format not in GENERAL_FORMATS
        name = format if vendor else "-".join(dict.fromkeys(own[:3])) or "device"
        theirs = main.pattern().split("/")[:-1]
        for folder in family.pattern().split("/")[:-1]:
            if (
                folder not in theirs
                and folder.lower() not in _FILLER
                and not set(folder) & set("*{")
            ):
                name = folder
                if vendor:
                    break  # deeper folders are the vendor's own
        alike = [d for d in devices if d.name == name and d.families[0].files[0].format == format]
        if alike and vendor and not _share_ids(alike[0].families[0], family):
            alike[0].families.append(family)
        else:
            devices.append(Section(name, [family]))
    return devices


def _share_ids(one: Family, other: Family) -> bool:
    ours, theirs = ({v for p in family.roles for v in family.values(p)} for family in (one, other))
    return bool(ours & theirs)


def _by_column(section: Section, found: Survey) -> list[Section]:
    """A source whose tables hold several hypnograms, as one source for each."""
    columns = next((found.columns[name] for name in section.files if name in found.columns), ())
    if not columns:
        return [section]
    ordered = sorted(columns, key=lambda column: not _REFERENCE_COLUMN.search(column))
    return [Section(column, section.families, {"stage_column": column}) for column in ordered]


def _named_apart(devices: list[Section]) -> list[Section]:
    seen = Counter[str]()
    for device in devices:
        seen[device.name] += 1
        device.name += f"-{seen[device.name]}" if seen[device.name] > 1 else ""
    return devices


def _trial(path: Path, progress: Progress) -> list[str]:
    """How the proposal pairs the nights, and the first thing to mend for each device."""
    with tempfile.TemporaryDirectory(prefix="somnobench-") as store:
        try:
            with Workers(progress=progress) as workers:
                work = Work(load_study(path), Path(store), Ledger(digest=workers.digest), workers)
                return [line for analysis in ANALYSES for line in analysis.trial(work)]
        except InputError as error:
            return [f"It needs an edit: {error}"]
