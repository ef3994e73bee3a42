"""Every route, as each role and as nobody."""

import re
from pathlib import Path
from unittest.mock import MagicMock

import pytest
from starlette.exceptions import HTTPException

from somnobench.harness.service.accounts import User
from somnobench.harness.service.app import create_app
from somnobench.harness.service.config import Config, Role
from somnobench.harness.service.web.rules import RULES, check_rule

# Written apart from the rules, so that opening a route takes a change in both.
FOR_NOBODY = r"GET /health|(GET|POST) /sign-in"
FOR_GUESTS = r"""(?x)
    GET\ (/|/docs|/openapi.json|/api/limits|/api/key|/api/tokens|(/api)?/account)
    | GET\ (/api)?/(runs|benchmarks)(/{id})? | GET\ /api/benchmarks/{id}/leaderboard
    | POST\ (/api)?/(benchmarks/{id}/entries|runs/{id}/again|tokens)
    | POST\ (/sign-out|/account/password|/tokens/{id}/revoke) | DELETE\ /api/tokens/{id}
"""
FOR_ADMINS = r"\w+ (/api)?/(users|audit).*"


def routes_of(router):
    for each in router.routes:
        if inner := getattr(each, "original_router", None):
            yield from routes_of(inner)
        else:
            yield from ((method, each.path) for method in each.methods - {"HEAD"})


ROUTES = sorted(routes_of(create_app(MagicMock(config=Config(Path())))))


def test_every_route_has_a_rule_and_every_rule_a_route():
    assert set(ROUTES) == set(RULES)


def test_a_route_without_a_rule_is_reached_by_nobody():
    with pytest.raises(HTTPException, match="404"):
        check_rule("GET", "/api/later", User("root", Role.ADMIN))


@pytest.fixture
def paused(server):
    with server.paused():
        yield


@pytest.mark.usefixtures("paused")
@pytest.mark.parametrize("role", [None, "guest", "member", "admin"])
def test_each_route_lets_in_those_it_is_for(server, team, role):
    client = team[role].client if role else server.stranger
    for method, path in ROUTES:
        route = f"{method} {path}"
        admitted = {
            None: re.fullmatch(FOR_NOBODY, route),
            "guest": re.fullmatch(FOR_NOBODY, route) or re.fullmatch(FOR_GUESTS, route),
            "member": not re.fullmatch(FOR_ADMINS, route),
            "admin": True,
        }[role]
        answer = client.request(method, re.sub("{.*?}", "absent", path))
        if not admitted:
            assert answer.status_code == (403 if role else 401), route
        elif route == "POST /sign-in":
            assert "not the token" in answer.text
        else:
            assert answer.status_code in (200, 201, 202, 303, 404, 422), route
        if path.endswith("/demo") and admitted:
            client.delete("/api" + answer.headers["Location"].removeprefix("/api"))


def test_a_guest_finds_none_of_the_teams_jobs(team, small_run, benchmark, small):
    guest, ids = team["guest"], [small_run["id"], benchmark[0], benchmark[1]["good"]["id"]]
    for method, path in (route for route in ROUTES if "{id}" in route[1]):
        for id in ids:
            address = re.sub("{.*?}", "nights", path.replace("{id}", id))
            assert guest.client.request(method, address).status_code in (403, 404, 422), address
    assert guest.post(f"benchmarks/{benchmark[0]}/entries", small, device="x").status_code == 404
    assert guest.post(f"runs/{small_run['id']}/again", codes="yasa").status_code == 404
    for address in ("/", "/runs", "/benchmarks", "/api/runs", "/api/benchmarks", "/docs"):
        assert not any(id in guest.client.get(address).text for id in ids)
