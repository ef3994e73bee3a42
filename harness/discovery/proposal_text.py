"""A proposed study as commented TOML."""

import json
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field

from ...adapters.errors import listed
from .file_names import Family
from .survey import Survey

_HINTS = {
    "codes": 'codes = { 0 = "W", 1 = "N1", 2 = "N2", 3 = "N3", 4 = "REM" }  # an example only',
    "date_order": 'date_order = "dmy"',
}


@dataclass
class Section:
    """A source: the reference, or a device."""

    name: str
    families: list[Family]
    options: dict[str, object] = field(default_factory=dict)

    @property
    def files(self) -> list[str]:
        return [file.name for family in self.families for file in family.files]


def study_text(
    found: Survey,
    reference: Section | None,
    devices: list[Section],
    stated: Mapping[str, object],
    *,
    prefix: str,
    guessed: bool,
) -> str:
    """`stated` are the study's own options; `prefix` leads from the study file to the folder."""
    writer = _Writer(found, "" if prefix == "./" else prefix)
    lines = writer.head(stated)
    if guessed:
        lines += _comment("CHECK: no file is plainly PSG, so this choice of reference is a guess.")
    if reference is None:
        lines += [*_comment("No file is plainly PSG, so this study has no [reference]."), ""]
    else:
        lines += writer.section("reference", reference)
    for device in devices:
        lines += writer.section(f"devices.{_toml_key(device.name)}", device)
    return "\n".join(lines + writer.tail())


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key)


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return (
            "{ " + ", ".join(f"{_toml_key(str(k))} = {_toml(v)}" for k, v in value.items()) + " }"
        )
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")


def _comment(text: str) -> list[str]:
    printable = "".join(char if char.isprintable() else " " for char in text)
    return [f"# {line}" for line in textwrap.wrap(printable, 98, break_on_hyphens=False)]


@dataclass
class _Writer:
    found: Survey
    prefix: str  # from the study file to the folder

    def head(self, stated: Mapping[str, object]) -> list[str]:
        table = self.found.nights_table
        values = {"name": ""} | ({"nights": self.prefix + table} if table else {}) | dict(stated)
        lines = _comment("Proposed by `somnobench init`. Check it: paths start from this file.")
        lines += [f"{key} = {_toml(value)}" for key, value in values.items()]
        needed = {"naive", "utc"} <= self.found.clocks
        optional = {
            "timezone": (
                '"Europe/Berlin"',
                "NEEDED: some files are in UTC and others have no zone."
                if needed
                else "The zone of times without an offset.",
            ),
            "nights": (
                '"nights.csv"',
                "night, subject, lights_off, lights_on, exclude, covariates",
            ),
            "group_by": ('["sex"]', "Results by subgroup, for columns of the nights table."),
            "min_coverage": ("0.8", "Nights on which a device scored less are excluded."),
        }
        for key, (example, meaning) in optional.items():
            lines += [] if key in values else [f"# {key} = {example}  # {meaning}"]
        return [*lines, ""]

    def section(self, title: str, section: Section) -> list[str]:
        formats = listed(dict.fromkeys(family.files[0].format for family in section.families))
        patterns = [self.prefix + family.pattern() for family in section.families]
        lines = [f"[{title}]", *_comment(f"Format: {formats}. Files: {len(section.files)}.")]
        if title != "reference" and "{night}" not in patterns[0]:
            lines += _comment("Its records are matched to the nights by time.")
        lines.append(f"files = {_toml(patterns if len(patterns) > 1 else patterns[0])}")
        lines += [f"{key} = {_toml(value)}" for key, value in section.options.items()]
        problems = [
            self.found.problems[name] for name in section.files if name in self.found.problems
        ]
        if problems:
            lines += _comment(f"CHECK: {len(problems)} cannot be read as they are. {problems[0]}")
            lines += [f"# {hint}" for key, hint in _HINTS.items() if key in problems[0].mend]
        return [*lines, ""]

    def tail(self) -> list[str]:
        skipped = list(self.found.skipped.items())
        lines = [
            line for name, why in skipped[:30] for line in _comment(f"Left out {name}: {why}.")
        ]
        return [*lines, *_comment(f"And {len(skipped) - 30} more." * (len(skipped) > 30)), ""]
