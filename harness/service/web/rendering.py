"""Templates to answers. The pages work without scripts, and their policy allows none."""

from collections.abc import Callable
from functools import cache
from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from jinja2 import Environment
from pydantic import BaseModel

from ....adapters.errors import InputError
from ....adapters.values.labels import PRESETS
from ....reports.pages import environment_with
from ....reports.run.ranking import place
from .. import options
from ..accounts import SHORTEST_PASSWORD
from ..actions.forms import Page
from ..archives import TooLargeError
from ..config import Role
from ..database import Row
from . import plots, showing
from .guards import PAGE_POLICY


@cache
def _environment() -> Environment:
    environment = environment_with(__package__)
    environment.globals |= {
        "POLICY": PAGE_POLICY,
        "PRESETS": list(PRESETS),
        "ROLES": list(Role),
        "SHORTEST_PASSWORD": SHORTEST_PASSWORD,
        "options": options,
        "showing": showing,
        "plots": plots,
        "place": place,
    }
    return environment


def page(request: Request, template: str, title: str, **context: Any) -> HTMLResponse:
    user, state = request.state.user, request.app.state
    common = {
        "title": title,
        "simulated": False,
        "limits": state.jobs.config.limits,
        "path": request.scope["path"],
        "user": user,
        "member": bool(user and user.may(Role.MEMBER)),
        "admin": bool(user and user.may(Role.ADMIN)),
        "locked": state.sessions.locked,
        "entered": {},
        "refused": None,
    }
    return HTMLResponse(_environment().get_template(template).render(common | context))


def to(path: str) -> RedirectResponse:
    return RedirectResponse(path, 303)


def entered(form: BaseModel) -> dict[str, Any]:
    """What a form can show again. A browser lets no page choose its files."""
    kept = {key: own for key, own in form if isinstance(own, str | int | float)}
    return {key: own for key, own in kept.items() if key not in ("password", "current")}


def or_again(
    act: Callable[[], Response], show: Callable[..., Response], form: BaseModel
) -> Response:
    """If `act` is refused, the form's page once more, with the reason and all that was typed."""
    try:
        return act()
    except InputError as error:
        response = show(entered=entered(form), refused=str(error))
        response.status_code = 413 if isinstance(error, TooLargeError) else 422
        return response


def paged(wanted: Page, fetch: Callable[[Any], list[Row]], path: str) -> dict[str, Any]:
    """A template's `rows`, and the links to those before and after them."""
    found = fetch(wanted.model_copy(update={"limit": wanted.limit + 1}))
    filters = wanted.model_dump(exclude_defaults=True, exclude={"offset"})

    def link(step: int) -> str:
        offset = max(wanted.offset + step * wanted.limit, 0)
        return f"{path}?{urlencode(filters | {'offset': offset})}"

    return {
        "rows": found[: wanted.limit],
        "wanted": wanted,
        "filtered": bool(filters or wanted.offset),
        "newer": link(-1) if wanted.offset else None,
        "older": link(1) if len(found) > wanted.limit else None,
    }
