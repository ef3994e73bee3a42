"""Accounts and tokens, as the pages and the API may change them."""

from fastapi import HTTPException

from ....adapters.errors import InputError, quoted
from ..accounts import Accounts
from ..config import Role
from ..database import Row
from . import forms
from .members import Actions


def accounts(service: Actions) -> Accounts:
    return Accounts(service.jobs.database)


def add_user(service: Actions, form: forms.UserForm) -> Row:
    team = accounts(service)
    if form.role != Role.ADMIN and not (service.jobs.config.token or team.admins()):
        raise InputError(
            "the first account must be an admin's: from then on, everyone has to sign in.",
            "Add your own first.",
        )
    return team.add(form.name, form.role, form.password, by=service.user.name)


def change_user(service: Actions, name: str, form: forms.UserChange) -> Row:
    team = accounts(service)
    last = team.admins() == {team.named(name)["name"]} and not service.jobs.config.token
    if last and (form.disabled or form.role not in (None, Role.ADMIN)):
        raise InputError("that would leave no admin.", "Make another account an admin's first.")
    team.change(name, **form.model_dump(), by=service.user.name)
    return team.named(name)


def tokens(service: Actions) -> list[Row]:
    return accounts(service).tokens(_only(service))


def new_token(service: Actions, form: forms.TokenForm) -> Row:
    name = form.user or service.user.name
    if name.lower() != (_only(service) or name).lower():
        raise HTTPException(403, "Tokens for others are for admins to make.")
    return accounts(service).new_token(name, form.label, by=service.user.name)


def revoke(service: Actions, id: str) -> None:
    if not accounts(service).revoke(id, of=_only(service), by=service.user.name):
        raise HTTPException(404, f"There is no token {quoted(id)}.")


def _only(service: Actions) -> str | None:
    """Whose tokens the user may handle. None for an admin, who may handle all."""
    return None if service.user.may(Role.ADMIN) else service.user.name
