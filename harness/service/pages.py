"""The pages. They work without scripts, and their policy allows none."""

import re
from collections import Counter
from functools import cache
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, Form, Query, Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment

from ...adapters.values.labels import PRESETS
from ...reports.pages import environment_with
from ...reports.run.ranking import place
from . import forms, showing
from .actions import Service, example_criteria
from .api import KINDS
from .guards import COOKIE, PAGE_POLICY, SESSION_S, SIGN_IN
from .jobs import PENDING

_REFRESH = {"Refresh": "2"}
router = APIRouter(include_in_schema=False)


@cache
def _environment() -> Environment:
    environment = environment_with(__package__)
    environment.globals |= {
        "POLICY": PAGE_POLICY,
        "PRESETS": list(PRESETS),
        "EXAMPLES": list(example_criteria()),
        "showing": showing,
        "place": place,
    }
    return environment


def page(request: Request, template: str, title: str, **context: Any) -> HTMLResponse:
    config = request.app.state.actions.jobs.config
    admitted = request.app.state.sessions.admits(request)
    common = {"title": title, "simulated": False, "limits": config.limits}
    common |= {"path": request.scope["path"], "admitted": admitted, "locked": bool(config.token)}
    return HTMLResponse(_environment().get_template(template).render(common | context))


def _to(path: str) -> RedirectResponse:
    return RedirectResponse(path, 303)


@router.get("/")
@router.get("/runs")
async def runs(
    request: Request, wanted: Annotated[forms.Filter, Query()], service: Service
) -> HTMLResponse:
    found = service.listed("run", wanted.model_copy(update={"limit": wanted.limit + 1}))
    filters = wanted.model_dump(exclude_defaults=True, exclude={"offset"})

    def link(step: int) -> str:
        return "/?" + urlencode(filters | {"offset": max(wanted.offset + step * wanted.limit, 0)})

    return page(
        request,
        "runs.html",
        "Runs",
        runs=found[: wanted.limit],
        wanted=wanted,
        filtered=bool(filters or wanted.offset),
        newer=link(-1) if wanted.offset else None,
        older=link(1) if len(found) > wanted.limit else None,
    )


@router.post("/runs")
def submit_run(form: Annotated[forms.RunForm, Form()], service: Service) -> RedirectResponse:
    return _to(f"/runs/{service.submit_run(form)}")


@router.post("/demo")
def submit_demo(service: Service) -> RedirectResponse:
    return _to(f"/runs/{service.submit_demo()}")


@router.get("/compare")
def choose_runs(
    request: Request, service: Service, baseline: str = "", candidate: str = ""
) -> HTMLResponse:
    return page(
        request,
        "compare.html",
        "Compare two runs",
        runs=service.listed("run", forms.Filter(status="done", limit=1000)),
        chosen={"baseline": baseline, "candidate": candidate},
        comparisons=service.listed("comparison", forms.Filter()),
    )


@router.post("/comparisons")
def compare(form: Annotated[forms.ComparisonForm, Form()], service: Service) -> RedirectResponse:
    return _to(f"/comparisons/{service.compare(form)}")


@router.post("/certificates")
def certify(form: Annotated[forms.CertificateForm, Form()], service: Service) -> RedirectResponse:
    return _to(f"/certificates/{service.certify(form)}")


@router.get("/devices")
def devices(request: Request, service: Service, name: str = "") -> HTMLResponse:
    if name:
        return page(request, "device.html", name, results=service.history(name))
    return page(request, "devices.html", "Devices", devices=service.devices())


@router.get("/benchmarks")
def benchmarks(request: Request, service: Service) -> HTMLResponse:
    return page(request, "benchmarks.html", "Benchmarks", benchmarks=service.listed("benchmark"))


@router.post("/benchmarks")
def register(form: Annotated[forms.BenchmarkForm, Form()], service: Service) -> RedirectResponse:
    return _to(f"/benchmarks/{service.register(form)}")


@router.post("/benchmarks/{id}/entries")
def submit_entry(
    id: str, form: Annotated[forms.EntryForm, Form()], service: Service
) -> RedirectResponse:
    return _to(f"/runs/{service.submit_entry(id, form)}")


@router.get("/docs")
def docs(request: Request) -> HTMLResponse:
    return page(request, "api.html", "API", routes=showing.routes(request.app.openapi()))


@router.get(SIGN_IN)
def sign_in_form(request: Request) -> Any:
    if request.app.state.sessions.admits(request):
        return _to("/")
    return page(request, "sign_in.html", "Sign in", next="/", wrong=False)


@router.post(SIGN_IN)
async def sign_in(
    request: Request, token: Annotated[str, Form()] = "", next: Annotated[str, Form()] = "/"
) -> Any:
    sessions = request.app.state.sessions
    next = next if re.fullmatch(r"/|(/[\w.-]+)+", next, re.ASCII) else "/"
    if not sessions.is_token(token.strip()):
        refusal = page(request, "sign_in.html", "Sign in", next=next, wrong=True)
        refusal.status_code = 401
        return refusal
    response = _to(next)
    secure = request.headers.get("origin", request.url.scheme).startswith("https")
    response.set_cookie(
        COOKIE, sessions.open(), max_age=SESSION_S, httponly=True, samesite="lax", secure=secure
    )
    return response


@router.post("/sign-out")
async def sign_out(request: Request) -> RedirectResponse:
    request.app.state.sessions.close(request)
    response = _to(SIGN_IN)
    response.delete_cookie(COOKIE)
    return response


def _add_routes(kind: str) -> None:
    @router.get(f"/{kind}s/{{id}}")
    def show(request: Request, id: str, service: Service) -> HTMLResponse:
        job = service.described(service.find(kind, id))
        done = job["status"] == "done"
        made = {each: service.listed(each, of=id) for each in KINDS if done}
        response = page(
            request,
            f"{kind}.html" if kind in ("run", "benchmark") else "verdict.html",
            job["name"],
            job=job,
            simulated=job["simulated"],
            sources=[service.jobs.get(each) for each in (job["parent"], job["other"]) if each],
            made=made,
            leaderboard=service.leaderboard(id) if done and kind == "benchmark" else None,
        )
        response.headers.update(_REFRESH if job["status"] in PENDING else {})
        return response

    @router.get(f"/{kind}s/{{id}}/delete")
    def confirm(request: Request, id: str, service: Service) -> HTMLResponse:
        job, made = service.find(kind, id), Counter(row["kind"] for row in service.dependants(id))
        return page(request, "delete.html", f"Delete this {kind}?", job=job, made=made)

    @router.post(f"/{kind}s/{{id}}/delete")
    def delete(id: str, service: Service) -> RedirectResponse:
        service.jobs.delete(service.find(kind, id)["id"])
        return _to({"benchmark": "/benchmarks", "comparison": "/compare"}.get(kind, "/"))


for _kind in KINDS:
    _add_routes(_kind)
