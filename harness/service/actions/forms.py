"""What a request may hold. Pages and the API take the same forms, and refuse any other field."""

import json
import re
import unicodedata
from typing import TYPE_CHECKING, Annotated, Any, Literal

from fastapi import UploadFile
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, create_model, model_validator

from .. import options
from ..config import Role

Status = Literal["queued", "running", "done", "failed"]
_UNPRINTABLE = ("Cc", "Cs", "Zl", "Zp")
_DIRECTION_MARKS = re.compile("[\u202a-\u202e\u2066-\u2069]")


def plain(text: str) -> str:
    """On one line, and unable to turn the text around it backwards."""
    kept = (" " if unicodedata.category(char) in _UNPRINTABLE else char for char in text)
    return _DIRECTION_MARKS.sub("", "".join(kept)).strip()


def file_name(upload: UploadFile) -> str:
    """The upload's own name, as far as it can be that of a visible file in a folder."""
    name = plain(re.split(r"[/\\]", upload.filename or "")[-1])
    return name.encode()[-200:].decode(errors="ignore").lstrip(". ") or "upload"


Name = Annotated[str, Field(max_length=200), AfterValidator(plain)]
Text = Annotated[str, Field(max_length=1 << 20), AfterValidator(lambda t: t.replace("\r\n", "\n"))]
Value = Annotated[str, Field(max_length=10_000)]


def _optional(description: str) -> Any:
    return Field(default=None, description=description)


class Form(BaseModel):
    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, values: Any) -> Any:
        """A browser sends the fields that were left empty too."""

        def blank(value: Any) -> bool:
            if isinstance(value, str):
                return not plain(value)
            return getattr(value, "filename", None) == "" and not value.size

        if not isinstance(values, dict):
            return values
        return {key: value for key, value in values.items() if not blank(value)}


def _with_options(names: list[str]) -> type[Form]:
    fields: dict[str, Any] = {n: (Value | None, _optional(options.wording(n).hint)) for n in names}
    return create_model("Options", __base__=Form, **fields)


if TYPE_CHECKING:
    _ForRuns = Form
    _ForBenchmarks = Form
    _ForEntries = Form
    _ForEither = Form
else:
    _ForRuns = _with_options(options.FOR_RUNS)
    _ForBenchmarks = _with_options(options.FOR_BENCHMARKS)
    _ForEntries = _with_options(options.FOR_ENTRIES)
    _ForEither = _with_options([*options.FOR_RUNS, *options.FOR_ENTRIES])


class Accepting(Form):
    accept: Value | None = _optional(
        'Doubts that you have checked: { KIND = "reason" }, or a field accept.KIND for each.'
    )

    @model_validator(mode="before")
    @classmethod
    def _gathered(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        own = {k: v for k, v in values.items() if k.startswith("accept.") and isinstance(v, str)}
        reasons = [
            " = ".join(json.dumps(plain(each), ensure_ascii=False) for each in (key[7:], reason))
            for key, reason in own.items()
            if plain(reason)
        ]
        if reasons and values.get("accept"):
            raise ValueError("give either accept or accept.KIND")
        rest = {key: value for key, value in values.items() if key not in own}
        return rest | ({"accept": "{" + ", ".join(reasons) + "}"} if reasons else {})


class RunForm(Accepting, _ForRuns):
    file: UploadFile = Field(description="A table of paired epochs or values, or a study's zip.")
    name: Name | None = _optional("The run's title.")
    device: Name | None = _optional("What to file the device under. Of several, which is meant.")
    version: Name | None = _optional("The device's firmware or the algorithm's version.")
    report: bool = Field(default=True, description="false writes the tables only.")


class AgainForm(Accepting, _ForEither):
    study: Text | None = _optional("A study file's text, in place of the zip's or the proposed.")
    name: Name | None = _optional("The run's title.")
    device: Name | None = _optional("What to file the device under.")
    version: Name | None = _optional("Its firmware or version.")
    report: bool | None = _optional("false writes the tables only.")
    afresh: bool = Field(default=False, description="true drops the earlier options and reasons.")


class GuestsForm(Form):
    guests: list[Value] = Field(default=[], description="Guests' names, or * for every guest.")


class BenchmarkForm(Accepting, _ForBenchmarks):
    file: UploadFile = Field(description="A table of reference epochs, or a zip with study.toml.")
    name: Name | None = _optional("The benchmark's title.")
    blind: bool = Field(default=False, description="true opens it to guests, who see no stages.")
    guests: Value | None = _optional("Whom a blind one is open to, with commas. Else every guest.")
    entries_per_day: Annotated[int, Field(ge=1, le=10**6)] | None = _optional("For each account.")
    held_back: Annotated[float, Field(ge=0, lt=1)] | None = _optional(
        "The share of subjects that is kept off the board until it is closed."
    )


class EntryForm(_ForEntries):
    file: UploadFile = Field(description="A table of the device's epochs, or a zip of its files.")
    device: Name = Field(description="The device's or algorithm's name.")
    version: Name | None = _optional("Its firmware or version.")
    report: bool = Field(default=True, description="false writes the tables only.")


class CriteriaForm(Form):
    criteria: UploadFile | None = _optional("A criteria file.")
    saved: Name | None = _optional("In its place, the name of the team's saved criteria.")
    example: Name | None = _optional("Or of an example: sleep-wake, staging or vitals.")
    device: Name | None = _optional("Only this device, by its name in the study or the run.")


class CertificateForm(CriteriaForm):
    run: Name = Field(description="The id of a finished run.")


class ComparisonForm(CriteriaForm):
    baseline: Name = Field(description="The id of the run to keep up with.")
    candidate: Name = Field(description="The id of the run under test.")


class PublicationForm(Form):
    run: Name = Field(description="The id of a finished run.")
    blind: bool = Field(default=False, description="true replaces the names, as publish --blind.")


class SavedCriteriaForm(Form):
    name: Name = Field(description="What the team calls them. It replaces any of that name.")
    criteria: UploadFile | None = _optional("A criteria file.")
    text: Text | None = _optional("In its place, its text.")
    preview: bool = Field(default=False, description="true reads them, and saves nothing.")


class UserForm(Form):
    name: Name = Field(description="Letters, digits and _ . @ + -.")
    role: Role = Field(description="admin, member or guest.")
    password: str | None = _optional("Without one, the account signs in with its token.")


class UserChange(Form):
    role: Role | None = _optional("admin, member or guest.")
    disabled: bool | None = _optional("true bars its password, tokens and sessions.")
    password: str | None = _optional("A new password.")


class TokenForm(Form):
    label: Name = Field(default="unnamed", description="What it is for.")
    user: Name | None = _optional("For admins: whose it is to be.")


class PasswordForm(Form):
    current: str = ""
    password: str


class Page(Form):
    limit: int = Field(default=50, ge=1, le=1000, description="The most to give.")
    offset: int = Field(default=0, ge=0, le=10**9, description="How many of the newest to skip.")


class AuditFilter(Page):
    user: Name | None = _optional("An account's name.")
    id: Name | None = _optional("The id of a job, or the name of an account or of criteria.")


class Filter(Page):
    q: Name | None = _optional("A part of the name.")
    status: Status | None = _optional("queued, running, done or failed.")
    device: Name | None = _optional("A device's whole name.")
