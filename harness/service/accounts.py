"""Accounts, their passwords and their API tokens. Only hashes of the two are stored."""

import hashlib
import re
import secrets
import sqlite3
import threading
import unicodedata
from contextlib import suppress
from dataclasses import dataclass

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from ...adapters.errors import InputError, quoted, suggestion
from . import audit
from .config import Role
from .database import Database, Row

SHORTEST_PASSWORD, LONGEST_PASSWORD = 10, 1000
MOST_TOKENS = 50  # of one account
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.@+-]{0,63}")
_HASHER = PasswordHasher()
_HASHING = threading.Semaphore(2)  # each hash takes 64 MiB


@dataclass(frozen=True)
class User:
    name: str
    role: Role

    def may(self, least: Role) -> bool:
        return list(Role).index(self.role) <= list(Role).index(least)


def digest(secret: str) -> str:
    """Enough for a secret that is long and random, which a password is not."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _normal(password: str) -> bytes:
    """The same letters, whichever keyboard made them."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


def _hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise InputError(
            f"a password has {SHORTEST_PASSWORD} to {LONGEST_PASSWORD:,} characters.",
            "A few unrelated words make a good one.",
        )
    with _HASHING:
        return _HASHER.hash(_normal(password))


class Accounts:
    """Nothing is cached, so what `somnobench users` changes holds for a running server at once.

    A proof is the stored hash of the password or token that someone has shown. It names its
    account until that password is changed, that token is revoked, or the account is disabled.
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    def exist(self) -> bool:
        return bool(self._database.read("SELECT 1 FROM users LIMIT 1"))

    def listed(self) -> list[Row]:
        return self._database.read(
            """SELECT name, role, disabled, created, password IS NOT NULL AS has_password,
            (SELECT count(*) FROM tokens WHERE user = name) AS tokens FROM users ORDER BY name"""
        )

    def named(self, name: str) -> Row:
        known = {row["name"].lower(): row for row in self.listed()}
        if name.lower() not in known:
            hint = suggestion(name, known) if known else "Add it first."
            raise InputError(f"there is no account {quoted(name)}.", hint)
        return known[name.lower()]

    def admins(self) -> set[str]:
        return {r["name"] for r in self.listed() if r["role"] == Role.ADMIN and not r["disabled"]}

    def holder(self, proof: str) -> User | None:
        query = """SELECT name, role FROM users WHERE NOT disabled
            AND (password = :proof OR name IN (SELECT user FROM tokens WHERE digest = :proof))"""
        found = self._database.read(query, proof=proof)
        return User(found[0]["name"], Role(found[0]["role"])) if found else None

    def proof_of(self, name: str, password: str) -> str | None:
        """None if either is wrong, and after as long a time whichever it is."""
        found = self._database.read("SELECT password FROM users WHERE name = :name", name=name)
        stored = found[0]["password"] if found else None
        with _HASHING, suppress(VerificationError):
            if stored is None:
                _HASHER.hash(_normal(password))
            elif _HASHER.verify(stored, _normal(password)):
                return stored
        return None

    def add(self, name: str, role: Role, password: str | None = None, *, by: str) -> Row:
        """Gives the account's first token."""
        if not _NAME.fullmatch(name):
            raise InputError(
                f"{quoted(name)} cannot be an account's name.",
                "Use up to 64 of the letters a to z, digits and _ . @ + -, "
                "and begin with a letter or a digit.",
            )
        hashed = None if password is None else _hashed(password)
        try:
            with self._database.transaction() as connection:
                connection.execute(
                    "INSERT INTO users (name, role, password) VALUES (?, ?, ?)",
                    (name, role, hashed),
                )
                audit.record(connection, by, "add", "user", name, role)
                return _new_token(connection, name, "first", by)
        except sqlite3.IntegrityError:
            raise InputError(
                f"there is an account {quoted(name)} already.", "Choose another name."
            ) from None

    def change(
        self,
        name: str,
        *,
        role: Role | None = None,
        disabled: bool | None = None,
        password: str | None = None,
        by: str,
    ) -> None:
        account = self.named(name)
        changes: list[tuple[str, object, str]] = []
        if role not in (None, account["role"]):
            changes.append(("role", role, f"role: {role}"))
        if disabled not in (None, account["disabled"]):
            changes.append(("disabled", disabled, "disabled" if disabled else "enabled"))
        if password is not None:
            changes.append(("password", _hashed(password), "password"))
        with self._database.transaction() as connection:
            for column, value, said in changes:
                connection.execute(f"UPDATE users SET {column} = ? WHERE name = ?", (value, name))
                audit.record(connection, by, "change", "user", account["name"], said)

    def tokens(self, name: str | None) -> list[Row]:
        query = """SELECT id, user, label, created FROM tokens
            WHERE :name IS NULL OR user = :name ORDER BY rowid"""
        return self._database.read(query, name=name)

    def new_token(self, name: str, label: str, *, by: str) -> Row:
        account = self.named(name)
        if account["tokens"] >= MOST_TOKENS:
            raise InputError(f"{name} has {MOST_TOKENS} tokens, the limit.", "Revoke one.")
        with self._database.transaction() as connection:
            return _new_token(connection, account["name"], label, by)

    def revoke(self, id: str, *, of: str | None = None, by: str) -> bool:
        """False if there is no such token, or with `of`, none of that account."""
        query = "DELETE FROM tokens WHERE id = :id AND (:of IS NULL OR user = :of) RETURNING *"
        with self._database.transaction() as connection:
            gone = connection.execute(query, {"id": id, "of": of}).fetchall()
            for row in gone:
                audit.record(
                    connection, by, "revoke", "token", id, f"{row['user']}: {row['label']}"
                )
        return bool(gone)


def _new_token(connection: sqlite3.Connection, name: str, label: str, by: str) -> Row:
    id, token = secrets.token_hex(4), f"sb_{secrets.token_hex(24)}"
    connection.execute(
        "INSERT INTO tokens (id, user, label, digest) VALUES (?, ?, ?, ?)",
        (id, name, label, digest(token)),
    )
    audit.record(connection, by, "add", "token", id, f"{name}: {label}")
    return {"id": id, "user": name, "label": label, "token": token}
