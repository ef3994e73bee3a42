"""A benchmark's terms: whom it is open to, how often they may enter, and until when."""

import json
import time
from sqlite3 import Connection

from fastapi import HTTPException

from .. import audit
from ..accounts import Accounts, User
from ..config import Role
from ..database import sql
from ..options import wrong_field
from .members import Actions

EVERY_GUEST = "*"
MOST_FAILED = 25  # entries of a guest's in a day: they are not counted, but they are stored
_DAY_S = 86_400


def guest_names(service: Actions) -> list[str]:
    accounts = Accounts(service.jobs.database).listed()
    return [row["name"] for row in accounts if row["role"] == Role.GUEST]


def guests_named(service: Actions, fields: list[str], *, blind: bool) -> list[str]:
    names = [name for field in fields for name in field.replace(",", " ").split()]
    if names and not blind:
        cause = "only a blind benchmark can be opened to guests."
        raise wrong_field("guests", cause, "Register it as blind, or name none.")
    known = {name.lower(): name for name in (EVERY_GUEST, *guest_names(service))}
    for name in (name for name in names if name.lower() not in known):
        raise wrong_field("guests", f"there is no guest {name!r}.", "An admin can add one.")
    return sorted({known[name.lower()] for name in names})


def write_guests(connection: Connection, id: str, guests: list[str], by: str) -> None:
    connection.execute("UPDATE jobs SET guests = ? WHERE id = ?", (json.dumps(guests), id))
    whom = "every guest" if EVERY_GUEST in guests else ", ".join(guests) or "no guest"
    audit.record(connection, by, "open", "benchmark", id, f"to {whom}")


def open_to(service: Actions, id: str, fields: list[str]) -> None:
    blind = service.find("benchmark", id)["request"].get("blind", False)
    guests = guests_named(service, fields, blind=blind)
    with service.jobs.database.transaction() as connection:
        write_guests(connection, id, guests, service.user.name)


def close(service: Actions, id: str) -> None:
    """For good: once the held-back subjects have been on the board, they are no test any more."""
    name = service.finished("benchmark", id)["name"]
    query = """UPDATE jobs SET closed = strftime('%Y-%m-%dT%H:%M:%SZ')
        WHERE id = ? AND closed IS NULL"""
    with service.jobs.database.transaction() as connection:
        if connection.execute(query, (id,)).rowcount:
            audit.record(connection, service.user.name, "close", "benchmark", id, name)


def count_entry(connection: Connection, benchmark: str, run: str, user: User) -> None:
    """In the transaction that adds the entry, so that several at once cannot pass the limit."""
    terms = connection.execute("SELECT * FROM jobs WHERE id = ?", (benchmark,)).fetchone()
    if terms["closed"]:
        raise HTTPException(409, "The benchmark is closed, and takes no more entries.")
    most = terms["request"].get("entries_per_day")
    whose = {"benchmark": benchmark, "user": user.name}
    today = connection.execute(sql("spent"), whose).fetchone()
    if most and today["counted"] >= most:
        raise _until_midnight(f"You have reached this benchmark's limit of {most:,} a day.")
    if today["failed"] >= MOST_FAILED and not user.may(Role.MEMBER):
        raise _until_midnight(f"{MOST_FAILED} of your entries have failed today.")
    connection.execute(
        "INSERT INTO spent (run, benchmark, user) VALUES (?, ?, ?)", (run, benchmark, user.name)
    )


def check_name(connection: Connection, benchmark: str, device: str, guest: User) -> None:
    """A name is its first user's: guests see no owners, and could pass for a rival."""
    query = """SELECT owner FROM jobs WHERE parent = ? AND status != 'failed'
        AND casefold(json_extract(request, '$.device')) = casefold(?)
        ORDER BY number LIMIT 1"""
    if connection.execute(query, (benchmark, device)).fetchone()["owner"] != guest.name:
        raise wrong_field("device", "another account has entered under this name.", "Use your own.")


def _until_midnight(reason: str) -> HTTPException:
    wait = {"Retry-After": str(_DAY_S - int(time.time()) % _DAY_S)}
    return HTTPException(429, f"{reason} The next entry is taken after midnight UTC.", wait)
