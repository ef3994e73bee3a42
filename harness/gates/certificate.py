"""A run judged against a criteria file."""

import datetime as dt
import os
from dataclasses import dataclass
from importlib.metadata import version
from math import isfinite, nan
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ...adapters.errors import InputError
from ...metrics.verdicts import INCONCLUSIVE, overall, rescaled, subjects_to_settle, verdict
from ...reports.results import rows, where
from ...reports.verdicts import wording
from ..analyses.interface import COUNTS
from ..store.records import published
from ..store.run import Run
from ..store.tables import records
from .criteria import Criteria, Criterion, load_criteria, no_criterion, placed
from .evidence import Evidence, Finding
from .hashes import require_intact, results_hash
from .junit import Case, write_junit
from .runs import RunLike, as_run, clock_was_fitted, devices_of, exclusions_of, nights_of, table_of

KIND = "certificate"
_SCOPE = ("scheme", "aggregate", "reference", "group_by", "group")
_TEXT = (*_SCOPE, "note", "source")


@dataclass(frozen=True)
class Certificate:
    verdicts: pd.DataFrame
    exclusions: pd.DataFrame
    inputs: pd.DataFrame
    about: dict[str, Any]  # as at the top of certificate.json
    criteria_file: Path

    @property
    def verdict(self) -> str:
        return self.about["verdict"]


def certify(
    run: RunLike,
    criteria: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    device: str | None = None,
    sign: str | PathLike[str] | None = None,
) -> pd.DataFrame:
    """Judge a run, or the run in a folder: one row for each criterion, device and group.

    The whole's verdict, "pass", "fail" or "inconclusive", is in `attrs["verdict"]`. With `out`,
    the certificate is written there, and signed with the private key in the file `sign`.
    Raises InputError on bad input.
    """
    if sign is not None and out is None:
        raise InputError("only a written certificate can be signed.", "Give `out` as well.")
    certificate = judge(run, criteria, device=device)
    if out is not None:
        write_certificate(certificate, Path(out), sign=sign)
    certificate.verdicts.attrs["verdict"] = certificate.verdict
    return certificate.verdicts


def judge(run: RunLike, criteria: str | PathLike[str], *, device: str | None = None) -> Certificate:
    run, loaded = as_run(run), load_criteria(criteria)
    require_intact(run)
    verdicts = _verdicts(run, loaded, device)
    devices = list(verdicts["device"].unique())
    nights, excluded = nights_of(run), exclusions_of(run)
    about = {
        "verdict": overall(verdicts["verdict"]),
        "study": run.about["name"],
        "simulated": run.about["simulated"],
        "date": dt.date.today().isoformat(),
        "version": version("somnobench"),
        "run_date": run.about["date"],
        "results_sha256": results_hash(run),
        "criteria": {"name": loaded.name, "file": loaded.path.name, "sha256": loaded.sha256},
        "only_device": device,
        "warnings": len(where(table_of(run, "notes"), level="warning")),
        "devices": {name: _summary(run, name, verdicts, nights) for name in devices},
        "not_judged": [name for name in devices_of(run) if name not in devices],
    }
    excluded = excluded[excluded["device"].isin(devices)]
    return Certificate(verdicts, excluded, table_of(run, "inputs"), about, loaded.path.absolute())


def _summary(run: Run, device: str, verdicts: pd.DataFrame, nights: pd.DataFrame) -> dict[str, Any]:
    own = where(nights, device=device)
    included = where(own, status="included")
    return {
        "verdict": overall(where(verdicts, device=device)["verdict"]),
        "nights": len(own),
        "included": len(included),
        "subjects": included["subject"].nunique(),
        "clock_fitted": clock_was_fitted(run, device),
    }


def _verdicts(run: Run, loaded: Criteria, only: str | None) -> pd.DataFrame:
    evidence, devices, found = Evidence(run, loaded.scheme), devices_of(run, only), []
    for number, criterion in enumerate(loaded.criteria, 1):
        try:
            own = devices_of(run, criterion.device)
            found += [
                {"criterion": number, "device": device, "metric": metric}
                | _judged(criterion, finding)
                for device in devices
                if device in own
                for metric, finding in evidence.findings(criterion, device)
            ]
        except InputError as error:
            raise placed(error, loaded, number) from None
    if not found:
        raise no_criterion(loaded)
    return pd.DataFrame(found).astype(dict.fromkeys(_TEXT, "str") | {"more_subjects": "Int64"})


def _judged(criterion: Criterion, finding: Finding) -> dict[str, object]:
    found, allowed, subjects = finding.found, criterion.allowed, int(finding.subjects)
    result, more, note = verdict(found, allowed), None, finding.note
    if result == INCONCLUSIVE and all(map(isfinite, found)):
        interval_with = finding.interval_with or (lambda size: rescaled(found, subjects, size))
        more = subjects_to_settle(interval_with, subjects, allowed)
        if more is None:
            note = note or "the estimate is so near the bound that no study would settle it"
    return {
        "requirement": criterion.requirement,
        "verdict": result,
        **found._asdict(),
        "unit": criterion.named.unit,
        "exact": criterion.named.column in COUNTS,
        "at_least": allowed.least if isfinite(allowed.least) else nan,
        "at_most": allowed.most if isfinite(allowed.most) else nan,
        "subjects": subjects,
        "more_subjects": more,
        **{key: finding.scope.get(key) for key in _SCOPE},
        "note": note,
        "source": criterion.source,
    }


def write_certificate(
    certificate: Certificate, out: Path, *, sign: str | PathLike[str] | None = None
) -> Path:
    """Write certificate.html, .json and .xml (JUnit) into a folder, and give the page's path."""
    from ...reports.verdicts.certificate import certificate_page
    from .signing import load_signing_key

    key, about = None if sign is None else load_signing_key(sign), certificate.about
    if key:
        signer = {"fingerprint": key.public.fingerprint, "public_key": key.public.text}
        about = about | {"signature": {"algorithm": "Ed25519", **signer}}
    tables = {name: getattr(certificate, name) for name in ("verdicts", "exclusions", "inputs")}
    content = about | {name: records(table) for name, table in tables.items()}
    path = _path_from(out, certificate.criteria_file)
    content["criteria"] = certificate.about["criteria"] | {"path": path}
    cases = [
        Case(row["device"], wording.criterion_title(row), row["verdict"], wording.finding(row))
        for row in rows(certificate.verdicts)
    ]
    with published(out, KIND, content, key.sign if key else None) as work:
        page = certificate_page(about, **tables)
        (work / f"{KIND}.html").write_text(page, encoding="utf-8", newline="\n")
        write_junit("somnobench certify", cases, work / f"{KIND}.xml")
    return out / f"{KIND}.html"


def _path_from(folder: Path, file: Path) -> str:
    """Relative, so that it holds when a project moves as a whole."""
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()
