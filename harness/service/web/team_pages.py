"""The pages for signing in, accounts, the audit trail and saved criteria."""

import re
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Form, Query, Request
from fastapi.responses import Response
from starlette.exceptions import HTTPException

from ....adapters.errors import InputError
from .. import audit
from ..accounts import User, digest
from ..actions import Service, criteria, forms, team
from ..actions.members import Actions
from ..config import Role
from .rendering import entered, or_again, page, paged, to
from .sessions import COOKIE, SESSION_S

Typed = Annotated[str, Form()]
router = APIRouter(include_in_schema=False)


def sign_in_page(request: Request, next: str = "/", **more: Any) -> Response:
    named = request.app.state.sessions.accounts.exist()
    return page(request, "sign_in.html", "Sign in", next=next, named=named, **more)


@router.get("/sign-in")
def sign_in_form(request: Request) -> Response:
    return to("/") if request.state.user else sign_in_page(request)


@router.post("/sign-in")
def sign_in(
    request: Request, name: Typed = "", password: Typed = "", token: Typed = "", next: Typed = "/"
) -> Response:
    next, name = next if re.fullmatch(r"/|(/[\w.-]+)+", next, re.ASCII) else "/", forms.plain(name)
    wrong = "That is not the name and password." if name else "That is not the token."
    try:
        if cookie := request.app.state.sessions.sign_in(request, name, password if name else token):
            return _with_cookie(request, to(next), cookie)
        error = HTTPException(401, wrong)
    except HTTPException as too_often:
        error = too_often
    refusal = sign_in_page(request, next, refused=error.detail, entered={"name": name})
    refusal.status_code = error.status_code
    refusal.headers.update(error.headers or {})
    return refusal


def _with_cookie(request: Request, response: Response, cookie: str) -> Response:
    secure = request.headers.get("origin", request.url.scheme).startswith("https")
    response.set_cookie(
        COOKIE, cookie, max_age=SESSION_S, httponly=True, samesite="lax", secure=secure
    )
    return response


@router.post("/sign-out")
async def sign_out(request: Request) -> Response:
    request.app.state.sessions.close(request)
    response = to("/sign-in")
    response.delete_cookie(COOKIE)
    return response


def _account(request: Request, service: Actions, **more: Any) -> Response:
    name, accounts = service.user.name, team.accounts(service)
    own = next((row for row in accounts.listed() if row["name"] == name), None)
    context = {"account": own, "tokens": accounts.tokens(name), "new": None, "changed": False}
    return page(request, "account.html", name if own else "Your access", **(context | more))


@router.get("/account")
def account(request: Request, service: Service, changed: bool = False) -> Response:
    return _account(request, service, changed=changed)


@router.post("/account/password")
def set_password(
    request: Request, form: Annotated[forms.PasswordForm, Form()], service: Service
) -> Response:
    name, accounts, sessions = service.user.name, team.accounts(service), request.app.state.sessions

    def change() -> Response:
        if accounts.named(name)["has_password"] and not sessions.sign_in(
            request, name, form.current
        ):
            raise InputError("Current password: that is not it.", "An admin can set a new one.")
        accounts.change(name, password=form.password, by=name)
        cookie = sessions.open(accounts.proof_of(name, form.password))  # the old one ended with it
        return _with_cookie(request, to("/account?changed=true"), cookie)

    return or_again(change, partial(_account, request, service), form)


@router.post("/tokens")
def new_token(
    request: Request, form: Annotated[forms.TokenForm, Form()], service: Service
) -> Response:
    show = partial(
        _users if form.user and service.user.may(Role.ADMIN) else _account, request, service
    )
    return or_again(lambda: show(new=team.new_token(service, form)), show, form)


@router.post("/tokens/{id}/revoke")
def revoke(id: str, service: Service, back: Typed = "") -> Response:
    team.revoke(service, id)
    return to("/users" if back == "users" else "/account")


def _users(request: Request, service: Actions, **more: Any) -> Response:
    context = {
        "users": team.accounts(service).listed(),
        "tokens": team.tokens(service),
        "new": None,
    }
    return page(request, "users.html", "Accounts", **(context | more))


@router.get("/users")
def users(request: Request, service: Service) -> Response:
    return _users(request, service)


@router.post("/users")
def add_user(
    request: Request, form: Annotated[forms.UserForm, Form()], service: Service
) -> Response:
    show, sessions = partial(_users, request, service), request.app.state.sessions

    def add() -> Response:
        first, new = not sessions.locked, team.add_user(service, form)
        if not first:
            return show(new=new)
        # The service is locked from now on, and whoever locked it stays in.
        request.state.user = User(new["user"], form.role)
        return _with_cookie(request, show(new=new), sessions.open(digest(new["token"])))

    return or_again(add, show, form)


@router.post("/users/{name}")
def change_user(
    request: Request, name: str, form: Annotated[forms.UserChange, Form()], service: Service
) -> Response:
    def change() -> Response:
        team.change_user(service, name, form)
        return to("/users")

    return or_again(change, partial(_users, request, service), form)


@router.get("/audit")
def trail(
    request: Request, wanted: Annotated[forms.AuditFilter, Query()], service: Service
) -> Response:
    rows = paged(wanted, lambda own: audit.trail(service.jobs.database, **dict(own)), "/audit")
    return page(request, "audit.html", "Audit trail", **rows)


def _criteria(request: Request, service: Actions, **more: Any) -> Response:
    context = {"criteria": criteria.listed(service), "preview": None}
    return page(request, "criteria.html", "Criteria", **(context | more))


@router.get("/criteria")
def saved_criteria(request: Request, service: Service, edit: str = "") -> Response:
    chosen = [row for row in criteria.listed(service) if row["name"] == edit]
    typed = {"name": edit * bool(chosen[0]["owner"]), "text": chosen[0]["text"]} if chosen else {}
    return _criteria(request, service, entered=typed)


@router.post("/criteria")
def save_criteria(
    request: Request, form: Annotated[forms.SavedCriteriaForm, Form()], service: Service
) -> Response:
    show = partial(_criteria, request, service)

    def save() -> Response:
        if form.preview:
            preview = criteria.previewed(form)
            return show(preview=preview, entered=entered(form) | {"text": preview["text"]})
        criteria.save(service, form)
        return to("/criteria")

    return or_again(save, show, form)


@router.post("/criteria/{name}/delete")
def delete_criteria(name: str, service: Service) -> Response:
    criteria.delete(service, name)
    return to("/criteria")
