"""Stored figures and the API's description, made ready for a template."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

from ....metrics.verdicts import FAIL, PASS
from ....reports.formatting import Shown, estimate
from ....reports.labels import measure_unit
from ..accounts import User
from ..config import Role
from ..database import Row
from ..options import unwritten, values_of
from .rules import RULES


class Column(NamedTuple):
    title: str
    digits: int = 1
    signed: bool = False
    share: bool = False


COLUMNS = {
    "kappa": Column("Kappa", 2),
    "accuracy": Column("Accuracy (%)", share=True),
    "TST.bias": Column("TST bias (min)", signed=True),
    "SE.bias": Column("SE bias (points)", signed=True),
    "SOL.bias": Column("SOL bias (min)", signed=True),
    "WASO.bias": Column("WASO bias (min)", signed=True),
    "hr.mae": Column("Heart rate MAE (/min)"),
    "hr.coverage": Column("Heart rate coverage (%)", share=True),
    "rr.mae": Column("Breathing MAE (/min)"),
    "rr.coverage": Column("Breathing coverage (%)", share=True),
    "rmssd.mae": Column("RMSSD MAE (ms)"),
    "rmssd.coverage": Column("RMSSD coverage (%)", share=True),
    "spo2.mae": Column("SpO2 MAE (points)"),
    "spo2.coverage": Column("SpO2 coverage (%)", share=True),
    "brier": Column("Brier score", 3),
    "ece": Column("Calibration error (points)", share=True),
}


def columns(results: list[Row]) -> dict[str, Column]:
    held = dict.fromkeys(name for result in results for name in result["metrics"]["estimates"])
    return {name: _column(name) for name in (*COLUMNS, *held) if name in held}


def _column(name: str) -> Column:
    """Any other is the bias of a measure that an upload of nightly values brought."""
    measure = name.removesuffix(".bias")
    unit = measure_unit(measure)
    return COLUMNS.get(name) or Column(f"{measure} bias" + f" ({unit})" * bool(unit), 2, True)


def followed(results: list[Row]) -> dict[str, Column]:
    """The columns that are plotted over a device's versions."""
    left_out = ("accuracy", "SE.bias", "SOL.bias", "WASO.bias", ".coverage")
    held = columns(results)
    return {name: own for name, own in held.items() if not name.endswith(left_out)} or held


def figure(result: Row, name: str) -> Shown:
    own, column = result["metrics"]["estimates"].get(name), _column(name)
    if own is None:
        return Shown()
    numbers = own["value"], own["low"], own["high"]
    return estimate(*numbers, column.digits, signed=column.signed, share=column.share)


def schemes(devices: Iterable[Row]) -> list[str]:
    """Those that the devices' kappas are under."""
    return list(dict.fromkeys(own["scheme"] for own in devices if own["scheme"]))


def checks(junit: Path | None) -> list[Row]:
    """A verdict's criteria as its JUnit file words them: the failed first, the passed last."""
    found = []
    for case in ElementTree.parse(junit).iter("testcase") if junit else ():
        failure = case.find("failure")
        verdict = PASS if failure is None else failure.get("type", FAIL)
        said = case.findtext("system-out", "") if failure is None else failure.get("message", "")
        found.append(
            {"device": case.get("classname"), "name": case.get("name"), "verdict": verdict}
            | {"finding": said.removeprefix(f"{verdict}: ")}
        )
    return sorted(found, key=lambda row: (row["verdict"] == PASS, row["verdict"] != FAIL))


def as_entered(run: Row, *, guest: bool) -> Row:
    """The fields that would make this run again."""
    request, summary = run["request"], {} if guest else run["summary"]
    study = summary.get("study") or summary.get("proposal") or request.get("study")
    given = unwritten(request["options"], proposed="proposal" in summary)
    return given | {key: request[key] for key in ("name", "device", "version")} | {"study": study}


def reasons(entered: Row) -> Row:
    accept = values_of({"accept": entered.get("accept", "{}")})["accept"]
    return accept if isinstance(accept, dict) else {}


def linking_back(document: bytes, kind: str, id: str) -> bytes:
    link = (
        "<style>@media print { .to-the-service { display: none } }</style>"
        f'<p class="to-the-service"><a href="/{kind}s/{id}">← Back to the {kind}</a></p>'
    )
    return re.sub(rb"(?m)^<body[^>]*>", lambda tag: tag[0] + link.encode(), document, count=1)


def routes(description: dict[str, Any], user: User) -> dict[str, list[Row]]:
    """OpenAPI's operations that a user may call, by their tag, each with its fields."""
    least = {(method, path.replace(":path", "")): role for (method, path), role in RULES.items()}
    groups: dict[str, list[Row]] = {}
    for path, methods in description["paths"].items():
        for method, operation in methods.items():
            if not user.may(least[method.upper(), path] or Role.GUEST):
                continue
            groups.setdefault(operation["tags"][0], []).append(
                {"method": method.upper(), "path": path, "fields": _fields(operation, description)}
                | {"summary": operation["summary"].capitalize()}
                | {"remark": operation.get("description", "")}
            )
    return groups


def _fields(operation: Row, description: Row) -> list[Row]:
    fields = [each for each in operation.get("parameters", []) if each["in"] == "query"]
    for body in operation.get("requestBody", {}).get("content", {}).values():
        form = description["components"]["schemas"][body["schema"]["$ref"].rpartition("/")[2]]
        fields += [
            own | {"name": name, "required": name in form.get("required", [])}
            for name, own in form["properties"].items()
        ]
    return sorted(fields, key=lambda field: not field["required"])
