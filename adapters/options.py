"""What a user can say about one source of data. docs/study-file.md describes each option."""

import codecs
import datetime as dt
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from ..metrics.stages import SCHEMES, STAGE_NAMES, Stage
from .errors import listed, quoted, suggestion
from .values.description import Description
from .values.labels import PRESETS, Codes, code_key, stage_of_word
from .values.zones import find_zone


def _known_zone(name: str) -> str:
    find_zone(name)
    return name


ZoneName = Annotated[str, AfterValidator(_known_zone)]


class Options(BaseModel):
    """How to read a source and place it in time. Whatever is None is detected."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    format: str | None = None
    member: str | None = None
    sheet: str | None = None
    source_name: str | None = None
    method: str | None = None
    thresholds: dict[str, float] = {}
    channels: list[str] | None = None
    rate_hz: float | None = Field(default=None, gt=0, le=100_000)
    unit: str | None = None
    trim_s: float | None = Field(default=None, ge=0, le=86_400)
    encoding: str | None = None
    stage_column: str | None = None
    time_column: str | None = None
    codes: str | dict[str, str] | None = None
    scheme: str | None = None
    epoch_s: float | None = Field(default=None, ge=0.01, le=3600)
    conflicts: Literal["first", "last", "unscored"] | None = None
    timezone: ZoneName | None = None
    time_unit: Literal["s", "ms", "us", "min", "h"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    repeated_hour: Literal["first", "second"] | None = None
    start: str | None = None
    offset_s: float = Field(default=0, ge=-1e10, le=1e10)
    outside: Literal["wake", "unscored"] | None = None
    records: str | None = Field(default=None, min_length=1, max_length=1000)
    layout: Description | None = None
    description: str | None = Field(default=None, max_length=10_000)
    model: str | None = Field(default=None, max_length=200)
    version: str | None = Field(default=None, max_length=200)

    @field_validator("start", mode="before")
    @classmethod
    def _start_as_text(cls, start: object) -> object:
        return start.isoformat() if isinstance(start, dt.date | dt.time) else start

    @field_validator("channels", mode="before")
    @classmethod
    def _one_or_several(cls, names: object) -> object:
        return [names] if isinstance(names, str | int) else names

    @field_validator("thresholds")
    @classmethod
    def _known_thresholds(cls, values: dict[str, float], info: ValidationInfo) -> dict[str, float]:
        if values:
            from .values.thresholds import check_thresholds

            check_thresholds(values, info.data.get("format"))
        return values

    @field_validator("scheme")
    @classmethod
    def _known_scheme(cls, name: str | None) -> str | None:
        if name is not None and name not in SCHEMES:
            raise ValueError(f"unknown scheme {quoted(name)}. {suggestion(name, SCHEMES)}")
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and "".encode(name).decode(name) + codecs.lookup(name).name
        except (LookupError, ValueError):
            raise ValueError(
                f'unknown encoding {quoted(name)}. Give one such as "utf-8" or "cp1250".'
            ) from None

    @field_validator("codes", mode="before")
    @classmethod
    def _known_codes(cls, codes: object) -> object:
        if codes is None:
            return None
        if isinstance(codes, str):
            if codes.casefold() not in PRESETS:
                raise ValueError(f"unknown preset {quoted(codes)}. {suggestion(codes, PRESETS)}")
            return codes.casefold()
        if not isinstance(codes, Mapping):
            raise ValueError(
                f'expected a table such as {{ 0 = "W", 1 = "N1" }} or one of: {listed(PRESETS)}.'
            )
        stages = {}
        for code, name in codes.items():
            stage = name if isinstance(name, Stage) else stage_of_word(str(name))
            if stage is None:
                hint = suggestion(str(name), STAGE_NAMES)
                raise ValueError(f"code {quoted(code)} has unknown stage {quoted(name)}. {hint}")
            stages[code_key(str(code))] = stage.name
        return stages

    @property
    def zone(self) -> dt.tzinfo | None:
        return find_zone(self.timezone) if self.timezone else None

    @property
    def stage_codes(self) -> Codes:
        if isinstance(self.codes, str):
            return PRESETS[self.codes]
        return {code: Stage[name] for code, name in (self.codes or {}).items()}

    def changed(self, **values: object) -> "Options":
        return Options.model_validate(
            {**self.model_dump(include=set(Options.model_fields)), **values}
        )
