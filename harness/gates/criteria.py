"""The criteria file: requirements for `certify` and margins for `compare`. See docs/gates.md."""

from dataclasses import dataclass, replace
from math import inf
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from ...adapters.errors import InputError, quoted, suggestion
from ...metrics.stages import SCHEMES, Stage
from ...metrics.verdicts import Range
from ..analyses.interface import Metric
from ..store.files import sha256
from ..study.checked_toml import checked, read_toml
from .names import DEFAULT_MARGINS, STAGES, metrics


def _known_scheme(name: str) -> str:
    if name not in SCHEMES:
        raise ValueError(f"unknown scheme {quoted(name)}. {suggestion(name, SCHEMES)}")
    return name


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
SchemeName = Annotated[str, AfterValidator(_known_scheme)]
_CONFIG = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)
_ONLY_FOR = {
    "scheme": ("epoch", "lmi"),
    "aggregate": ("epoch",),
    "reference": ("vitals",),
    "group_by": ("measure", "epoch", "lmi", "nights", "vitals"),
}


class Criterion(BaseModel):
    model_config = _CONFIG

    metric: str
    within: Annotated[list[Number], Field(min_length=2, max_length=2)] | None = None
    at_least: Number | None = None
    at_most: Number | None = None
    device: str | None = None
    scheme: SchemeName | None = None
    aggregate: Literal["pooled", "mean"] | None = None
    group_by: str | None = None
    group: str | None = None
    reference: str | None = None
    source: str | None = None

    @property
    def named(self) -> Metric:
        return metrics()[self.metric]

    @property
    def allowed(self) -> Range:
        least, most = self.within or (self.at_least, self.at_most)
        return Range(-inf if least is None else least, inf if most is None else most)

    @property
    def requirement(self) -> str:
        least, most = self.allowed
        if least == -inf or most == inf:
            return f"at most {most:.12g}" if least == -inf else f"at least {least:.12g}"
        return f"within {least:.12g} to {most:.12g}"

    @model_validator(mode="after")
    def _known_metric(self) -> Self:
        if self.metric not in metrics():
            hint = suggestion(self.metric, metrics())
            if not hint.startswith("Did"):
                hint = 'Write it like "TST.bias", "kappa", "W.sensitivity" or "hr.mae".'
            raise ValueError(f"unknown metric {quoted(self.metric)}. {hint}")
        return self

    @model_validator(mode="after")
    def _one_range(self) -> Self:
        if (self.within is None) == (self.at_least is None and self.at_most is None):
            raise ValueError("it needs one requirement. Give `within`, or `at_least` or `at_most`.")
        if self.allowed.least > self.allowed.most:
            raise ValueError("no value can meet it. Give the lower bound first.")
        if self.named.at_most_one and any(1 < abs(bound) < inf for bound in self.allowed):
            raise ValueError(f"{self.metric} is never beyond 1. Write 85 % as 0.85.")
        return self

    @model_validator(mode="after")
    def _options_apply(self) -> Self:
        for key, families in _ONLY_FOR.items():
            if getattr(self, key) is not None and self.named.family not in families:
                raise ValueError(f"`{key}` does not apply to {self.metric}. Remove it.")
        if self.group is not None and self.group_by is None:
            raise ValueError('`group` needs its column. Add it, for example group_by = "sex".')
        stage = self.named.of
        if self.scheme and stage in STAGES and Stage[stage] not in SCHEMES[self.scheme].stages:
            raise ValueError(f"the scheme {self.scheme} has no stage {stage}. Remove `scheme`.")
        return self


class _File(BaseModel):
    model_config = _CONFIG

    name: str | None = None
    scheme: SchemeName | None = None
    criteria: list[dict[str, Any]] = []
    margins: dict[str, Any] = {}


@dataclass(frozen=True)
class Criteria:
    path: Path
    sha256: str
    name: str
    scheme: str | None
    criteria: list[Criterion]
    margins: dict[str, float]  # only those that the file sets


def load_criteria(file: str | PathLike[str]) -> Criteria:
    path = Path(file)
    values, source = read_toml(path)
    content = checked(_File, values, str(path), source.text)
    loaded = Criteria(path, sha256(path) or "", content.name or path.name, content.scheme, [], {})
    criteria = []
    for number, entry in enumerate(content.criteria, 1):
        try:
            criteria.append(checked(Criterion, entry))
        except InputError as error:
            raise placed(error, loaded, number) from None
    return replace(loaded, criteria=criteria, margins=_margins(content.margins, str(path)))


def placed(error: InputError, criteria: Criteria, number: int) -> InputError:
    return InputError(error.cause, error.mend, str(criteria.path), f"criterion {number}")


def no_criterion(criteria: Criteria) -> InputError:
    return InputError(
        "holds no criterion" + " for this device" * bool(criteria.criteria) + ".",
        'Add one, such as [[criteria]] with metric = "TST.bias" and within = [-30, 30].',
        str(criteria.path),
    )


def _margins(table: dict[str, Any], file: str) -> dict[str, float]:
    given: dict[str, Any] = {}
    for key, value in table.items():  # TOML reads TST.mae without quotes as a table
        inner = isinstance(value, dict)
        given |= {f"{key}.{name}": each for name, each in value.items()} if inner else {key: value}
    known = [*DEFAULT_MARGINS, "sensitivity"]
    for name, value in given.items():
        if name not in known:
            raise InputError(
                f"unknown margin {quoted(name)}.", suggestion(name, known), file, "[margins]"
            )
        most = inf if name.endswith(".mae") else 1
        if type(value) not in (int, float) or not 0 <= value <= most or value == inf:
            raise InputError(
                f"{name} cannot be {quoted(value)}.",
                "Give how much worse the candidate may be, as 0 or more; write 5 % as 0.05.",
                file,
                "[margins]",
            )
    if (every := given.pop("sensitivity", None)) is not None:
        given = {f"{stage}.sensitivity": every for stage in STAGES} | given
    return {name: float(value) for name, value in given.items()}
