"""Making jobs. What can be seen to be wrong is refused here, before there is one."""

import tempfile
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from sqlite3 import Connection
from typing import IO

from fastapi import HTTPException, UploadFile

from ....adapters.errors import InputError
from ...study.checked_toml import checked, read_toml
from ...study.study_file import Settings
from .. import audit, options
from ..archives import STUDY_FILE, check_upload
from ..config import Role
from ..confinement import check_confined
from ..database import Row
from ..disk import UPLOAD
from ..jobs import PENDING
from . import criteria, forms, hosting
from .members import Actions

_NO_FIELDS: Row = {"name": None, "device": None, "version": None, "options": {}, "report": True}


def submit_run(service: Actions, form: forms.RunForm) -> str:
    request = _request(service, form, form.file, options.FOR_RUNS)
    request["accept"] = _accepted(form)
    return _add(service, "run", form.name or request["file"], request, form.file.file)


def submit_demo(service: Actions) -> str:
    return _add(service, "run", "Demo", _NO_FIELDS | {"demo": True})


def register(service: Actions, form: forms.BenchmarkForm) -> str:
    request = _request(service, form, form.file, options.FOR_BENCHMARKS)
    request |= form.model_dump(include={"blind", "entries_per_day", "held_back"})
    request["accept"] = _accepted(form)
    named = form.guests or hosting.EVERY_GUEST * form.blind
    guests = hosting.guests_named(service, [named], blind=form.blind)

    def opened(connection: Connection, id: str) -> None:
        if form.blind:
            hosting.write_guests(connection, id, guests, service.user.name)

    name = form.name or request["file"]
    return _add(service, "benchmark", name, request, form.file.file, also=opened)


def submit_entry(service: Actions, id: str, form: forms.EntryForm) -> str:
    benchmark = service.finished("benchmark", id)
    request = _request(service, form, form.file, options.FOR_ENTRIES)
    return _enter(service, benchmark, request, form.file.file)


def _enter(service: Actions, benchmark: Row, request: Row, content: IO[bytes] | None) -> str:
    def counted(connection: Connection, id: str) -> None:
        if not request.get("unranked"):
            hosting.count_entry(connection, benchmark["id"], id, service.user)
        if not service.user.may(Role.MEMBER):
            hosting.check_name(connection, benchmark["id"], request["device"], service.user)

    name = " ".join(filter(None, (request["device"], request["version"], "on", benchmark["name"])))
    # The host gets every report of a blind benchmark, whatever a guest asks for.
    report = request["report"] or not service.user.may(Role.MEMBER)
    blind = benchmark["request"].get("blind", False)
    request = request | {"name": name, "report": report, "blind_entry": blind}
    return _add(service, "run", name, request, content, benchmark["id"], also=counted)


def run_again(service: Actions, id: str, form: forms.AgainForm) -> str:
    """A new run from the stored upload. The old one stays, as a certificate may rest on it."""
    old = service.find("run", id)
    if old["status"] in PENDING:
        raise HTTPException(409, f"The run {id} is still {old['status']}.")
    request = _mended(service, old, form)
    upload = service.jobs.folder(id) / UPLOAD
    with nullcontext() if request.get("demo") else upload.open("rb") as content:
        if old["parent"]:
            return _enter(service, service.finished("benchmark", old["parent"]), request, content)
        return _add(service, "run", request["name"] or old["name"], request, content)


def _mended(service: Actions, old: Row, form: forms.AgainForm) -> Row:
    request, entry, host = old["request"], bool(old["parent"]), service.user.may(Role.MEMBER)
    given = options.checked_options(form, options.FOR_ENTRIES if entry else options.FOR_RUNS)
    accept = _accepted(form)
    if accept and not host:
        raise options.wrong_field("accept", "is for the benchmark's host.", "Leave it out.")
    if form.study is not None:
        if entry or old["summary"].get("upload") == "table":
            raise options.wrong_field("study", "this run has no study file.", "Leave it out.")
        _check_study(form.study)
    written = form.study is not None and old["summary"].get("upload") == "exports"
    kept = {} if form.afresh else options.unwritten(request["options"], proposed=written)
    # A host who settles an entry's doubts does not put it on the board a second time.
    same = entry and host and old["status"] == "done" and kept | given == request["options"]
    names = {key: own for key in ("name", "device", "version") if (own := getattr(form, key))}
    return (
        request
        | names
        | {"options": kept | given, "study": form.study or request.get("study")}
        | {"accept": ({} if form.afresh else request.get("accept", {})) | accept}
        | {"mends": old["id"], "report": request["report"] if form.report is None else form.report}
        | {"unranked": same}
    )


def _check_study(text: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, STUDY_FILE)).write_text(text, encoding="utf-8", errors="replace")
        try:
            check_confined(checked(Settings, read_toml(path)[0], text=text), "")
        except InputError as error:
            raise InputError(error.cause, error.mend, "Study file", error.place) from None


def certify(service: Actions, form: forms.CertificateForm) -> str:
    run = service.finished("run", form.run)
    name, content = criteria.chosen(service, form)
    if name is None:
        raise InputError(
            "there are no criteria.",
            "Give a `criteria` file, `saved` ones or an `example`.",
        )
    request = {"file": name, "device": _in_study(run, form.device)}
    return _add(service, "certificate", f"{_title(run)} by {name}", request, content, run["id"])


def compare(service: Actions, form: forms.ComparisonForm) -> str:
    old, new = (service.finished("run", id) for id in (form.baseline, form.candidate))
    name, content = criteria.chosen(service, form)
    title = f"{_title(new)} against {_title(old)}"
    request = {"file": name, "device": _in_study(new, form.device)}
    return _add(service, "comparison", title, request, content, old["id"], new["id"])


def publish(service: Actions, form: forms.PublicationForm) -> str:
    run = service.finished("run", form.run)
    name = _title(run) + ", blinded" * form.blind
    return _add(service, "publication", name, {"blinded": form.blind}, None, run["id"])


def _in_study(run: Row, device: str | None) -> str | None:
    """The name that the run's tables have for a device that it is filed under."""
    filed = device and device == run["request"]["device"]
    return run["summary"].get("named", device) if filed else device


def _title(run: Row) -> str:
    return run["summary"].get("title") or run["name"]


def _accepted(form: forms.Accepting) -> dict[str, str]:
    accept = options.values_of({"accept": form.accept})["accept"] if form.accept else {}
    options.check_option("accept", accept)
    return accept


def _request(service: Actions, form: forms.Form, upload: UploadFile, allowed: list[str]) -> Row:
    name, given = forms.file_name(upload), options.checked_options(form, allowed)
    check_upload(upload.file, name, service.jobs.config.limits)
    fields = {key: value for key, value in form if key in _NO_FIELDS}
    return _NO_FIELDS | fields | {"file": name, "options": given}


def _add(
    service: Actions,
    kind: str,
    name: str,
    request: Row,
    content: IO[bytes] | None = None,
    parent: str | None = None,
    other: str | None = None,
    *,
    also: Callable[[Connection, str], None] = lambda *_: None,
) -> str:
    by = service.user.name

    def recorded(connection: Connection, id: str) -> None:
        also(connection, id)
        for doubt, reason in request.get("accept", {}).items():
            audit.record(connection, by, "accept", kind, id, f"{doubt}: {reason}")

    return service.jobs.add(kind, name, request, content, parent, other, by=by, also=recorded)
