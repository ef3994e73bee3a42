"""What `init` makes of a folder: the reference, the devices, and what it left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from .file_names import Family, Found, Ids, Section
from .survey import GENERAL_FORMATS


@dataclass
class Sources:
    reference: Section | None
    devices: list[Section] = field(default_factory=list)
    guess: str = ""  # why the choice of reference needs checking
    cohorts: dict[Ids, str] = field(default_factory=dict)
    lights: dict[Ids, Found] = field(default_factory=dict)  # markers that it cannot read itself
    left_out: dict[str, str] = field(default_factory=dict)

    def leave_out(self, files: Iterable[Found], why: str) -> None:
        self.left_out |= {f"{f.name} ({f.column})" if f.column else f.name: why for f in files}

    @property
    def recordings(self) -> list[Ids]:
        """As `nights`, with the ids that the files give inside."""
        own = self.reference.families if self.reference else []
        return [ids for family in own for file in family.files for ids in night_ids(family, file)]

    def rename(self, roles: dict[str, str]) -> None:
        before = self.nights
        for section in filter(None, (self.reference, *self.devices)):
            for family in section.families:
                family.rename(roles)
        after = dict(zip(before, self.nights, strict=True))
        self.lights = {after[ids]: file for ids, file in self.lights.items()}
        self.cohorts = {after[ids]: cohort for ids, cohort in self.cohorts.items()}

    @property
    def nights(self) -> list[Ids]:
        own = self.reference.families if self.reference else []
        return list(dict.fromkeys(family.ids(file) for family in own for file in family.files))


def maker(file: Found) -> str:
    """The format of a tracker's export, which tells it from other sources whatever its name."""
    return "" if file.from_psg or file.format in GENERAL_FORMATS else file.format


def night_ids(family: Family, file: Found) -> list[Ids]:
    night, subject = family.ids(file)
    return [(night or n, subject or s) for n, s in file.own_ids] or [(night, subject)]
