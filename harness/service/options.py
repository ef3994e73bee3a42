"""The study's options as fields of a form, each written as `--set` takes it.

The lists come from the study file's own models, less what names files or programs, so a new option
is a field from its first day. Only its wording is here.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from pydantic import BaseModel

from ...adapters.errors import InputError
from ...adapters.options import Options
from ..study.checked_toml import checked, parse_assignments
from ..study.study_file import DeviceSpec, ReferenceSpec, Settings

_NO_OPTIONS = {"name", "nights", "segments", "reference", "vitals", "devices", "version", "accept"}
_FREE_TEXT = ("description", "model")
_SOURCE = [name for name in Options.model_fields if name not in _NO_OPTIONS]
_STUDY = [name for name in Settings.model_fields if name not in _NO_OPTIONS]
FOR_RUNS = list(dict.fromkeys([*_SOURCE, *_STUDY, "consensus_of", "date_is"]))
# `align` would fit an entry to the answers, and `date_is` is of totals, which are not ranked.
FOR_BENCHMARKS = [name for name in FOR_RUNS if name not in ("align", "date_is")]
FOR_ENTRIES = [*_SOURCE, "files"]


class Wording(NamedTuple):
    label: str
    hint: str


_WORDING = {
    "codes": ("Codes", 'For digits: a preset, or { 0 = "W", 1 = "N1" }.'),
    "timezone": ("Time zone", "For times without one, such as Europe/Berlin."),
    "date_order": ("Order of dates", "dmy, mdy or ymd."),
    "stage_column": ("Column of stages", "Where a table has several."),
    "time_column": ("Column of times", "Where a table has several."),
    "time_unit": ("Unit of times", "s, ms, us, min or h."),
    "scheme": ("Scheme", "aasm, type1, type2, wake-nrem-rem or sleep-wake."),
    "epoch_s": ("Epoch length", "Seconds in a row that states none."),
    "format": ("Format", "Where it is not recognised."),
    "member": ("File in an archive", "A pattern, where an archive holds several."),
    "sheet": ("Sheet", "Of a workbook."),
    "records": ("Place of the rows", "In nested JSON or XML."),
    "encoding": ("Encoding", "Such as utf-8 or cp1250."),
    "source_name": ("Source in the export", "Where it holds several devices."),
    "conflicts": ("Conflicts", "Where rows overlap: first, last or unscored."),
    "repeated_hour": ("Repeated hour", "When clocks go back: first or second."),
    "start": ("Start", "Of files without times, such as lights_off."),
    "offset_s": ("Clock offset", "Seconds added to the device's times."),
    "outside": ("Time outside the record", "wake or unscored."),
    "align": ("Fit the clock", "auto or none."),
    "method": ("Method", "Of a bed rig."),
    "thresholds": ("Thresholds", "Of a bed rig, as { name = number }."),
    "channels": ("Channels", 'Of a signal, as ["a", "b"].'),
    "rate_hz": ("Sampling rate", "In hertz."),
    "unit": ("Unit", "Of a signal."),
    "trim_s": ("Trim", "Seconds left out at each end of a stay in bed."),
    "model": ("Model", "What exactly was tested."),
    "description": ("Description", "Protocol, scoring rules, where it is worn."),
    "files": ("Files in the zip", "A pattern, such as out/{night}.csv."),
    "consensus_of": ("Scorers in the consensus", "The best so many."),
    "min_coverage": ("Least coverage", "Of a night, from 0 to 1."),
    "group_by": ("Subgroups by", 'A covariate, or ["a", "b"].'),
    "explain_by": ("Explain errors by", 'A covariate, or ["a", "b"].'),
    "bands": ("Bands of a subgroup", "Of numbers, as { age = [40, 60] }."),
    "diagnosis": ("Thresholds of a diagnosis", "By measure, as { AHI = [5, 15] }."),
    "date_is": ("A night's date is its", "evening or morning, in a table of totals."),
    "layout": ("Layout", "A format's description, as { key = value }."),
    "margins": ("Margins", "For equivalence, as { TST = 30 }."),
    "lmi_tolerance": ("Tolerance of transitions", "In epochs."),
    "resamples": ("Resamples", "Of the bootstrap."),
    "seed": ("Seed", "Of the bootstrap."),
    "simulated": ("Simulated", "true labels every page as simulated."),
}


def wording(name: str) -> Wording:
    return Wording(*_WORDING.get(name, (name.replace("_", " ").capitalize(), "As in study.toml.")))


def values_of(texts: Mapping[str, str]) -> dict[str, Any]:
    values = parse_assignments(f"{key}={text}" for key, text in texts.items())
    return values | {key: texts[key] for key in _FREE_TEXT if key in texts}


def unwritten(texts: Mapping[str, str], *, proposed: bool) -> dict[str, str]:
    """Those that a run's study file does not hold: a proposed one has nearly all written in."""
    return {key: text for key, text in texts.items() if not proposed or key == "model"}


def wrong_field(name: str, cause: str, mend: str = "") -> InputError:
    return InputError(cause, mend, f"{wording(name).label} (the field {name!r})")


def check_option(name: str, value: object, format: object = None) -> None:
    source: dict[str, Any] = {"files": "*"} | ({"format": format} if name == "thresholds" else {})
    model: type[BaseModel] = ReferenceSpec if name == "consensus_of" else DeviceSpec
    if name in Settings.model_fields:
        model, source = Settings, {"devices": {"any": source}}
    try:
        checked(model, source | {name: value})
    except InputError as error:
        cause = re.sub(rf"^{name}(: | (?=cannot))", "", error.cause)
        raise wrong_field(name, cause, error.mend) from None


def checked_options(form: BaseModel, allowed: list[str]) -> dict[str, str]:
    """The options that a form gives, as text. Any wrong one is refused before a job is made."""
    texts = {key: own for key, own in form if key in {*FOR_RUNS, *FOR_ENTRIES} and own is not None}
    values = values_of(texts)
    for name, value in values.items():
        if name not in allowed:
            whose = "an entry" if allowed is FOR_ENTRIES else "a run"
            raise wrong_field(name, f"is not for {whose}.", "Leave it out.")
        check_option(name, value, values.get("format"))
    return texts
