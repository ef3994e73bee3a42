"""The least role for each route. The guard passes on no request that has no rule here."""

from starlette.exceptions import HTTPException
from starlette.routing import compile_path

from ..accounts import User
from ..config import TOKEN_VARIABLE, Role

_ROUTES: dict[Role | None, str] = {
    None: "GET /health, GET /sign-in, POST /sign-in",
    # Within these, actions/guests.py says which jobs a guest finds, and what of them.
    Role.GUEST: """
        GET /, GET /docs, GET /openapi.json, GET /api/limits, GET /api/key, POST /sign-out,
        GET /account, POST /account/password, GET /api/account,
        GET /api/tokens, POST /api/tokens, DELETE /api/tokens/{id},
        POST /tokens, POST /tokens/{id}/revoke,
        GET /runs, GET /runs/{id}, GET /api/runs, GET /api/runs/{id},
        POST /runs/{id}/again, POST /api/runs/{id}/again,
        GET /benchmarks, GET /benchmarks/{id}, GET /api/benchmarks, GET /api/benchmarks/{id},
        POST /benchmarks/{id}/entries, POST /api/benchmarks/{id}/entries,
        GET /api/benchmarks/{id}/leaderboard
    """,
    Role.MEMBER: """
        POST /runs, POST /api/runs, POST /demo, POST /api/demo,
        GET /runs/{id}/delete, POST /runs/{id}/delete, DELETE /api/runs/{id},
        GET /api/runs/{id}/tables/{name}.csv, GET /api/runs/{id}/files/{name:path},
        GET /api/runs/{id}/archive.zip, GET /runs/{id}/report.html,

        POST /benchmarks, POST /api/benchmarks,
        POST /benchmarks/{id}/guests, POST /api/benchmarks/{id}/guests,
        POST /benchmarks/{id}/close, POST /api/benchmarks/{id}/close,
        GET /benchmarks/{id}/delete, POST /benchmarks/{id}/delete, DELETE /api/benchmarks/{id},

        POST /certificates, POST /api/certificates, GET /api/certificates,
        GET /certificates/{id}, GET /api/certificates/{id}, GET /certificates/{id}/certificate.html,
        GET /api/certificates/{id}/files/{name:path},
        GET /certificates/{id}/delete, POST /certificates/{id}/delete,
        DELETE /api/certificates/{id},

        GET /compare, POST /comparisons, POST /api/comparisons, GET /api/comparisons,
        GET /comparisons/{id}, GET /api/comparisons/{id}, GET /comparisons/{id}/comparison.html,
        GET /api/comparisons/{id}/files/{name:path},
        GET /comparisons/{id}/delete, POST /comparisons/{id}/delete, DELETE /api/comparisons/{id},

        POST /publications, POST /api/publications, GET /api/publications,
        GET /publications/{id}, GET /api/publications/{id}, GET /publications/{id}/report.html,
        GET /api/publications/{id}/files/{name:path}, GET /api/publications/{id}/archive.zip,
        GET /publications/{id}/delete, POST /publications/{id}/delete,
        DELETE /api/publications/{id},

        GET /devices, GET /api/devices, GET /api/devices/{name:path},
        GET /criteria, POST /criteria, POST /criteria/{name}/delete,
        GET /api/criteria, POST /api/criteria, DELETE /api/criteria/{name}
    """,
    Role.ADMIN: """
        GET /users, POST /users, POST /users/{name},
        GET /api/users, POST /api/users, POST /api/users/{name},
        GET /audit, GET /api/audit
    """,
}
RULES: dict[tuple[str, str], Role | None] = {
    (route.split()[0], route.split()[1]): role
    for role, routes in _ROUTES.items()
    for route in routes.split(",")
}
_PATTERNS = [(method, compile_path(path)[0], role) for (method, path), role in RULES.items()]


def check_rule(method: str, path: str, user: User | None) -> None:
    fitting = [(own, role) for own, pattern, role in _PATTERNS if pattern.match(path)]
    roles = [role for own, role in fitting if own == method]
    if roles == [None]:
        return
    if user is None:
        raise HTTPException(
            401,
            "Sign in, or send the header 'Authorization: Bearer' with an API token or "
            f"{TOKEN_VARIABLE}.",
            {"WWW-Authenticate": "Bearer"},
        )
    if not roles:
        allowed = ", ".join(sorted({own for own, _ in fitting}))
        raise HTTPException(405, headers={"Allow": allowed}) if allowed else HTTPException(404)
    for role in roles:
        if role and not user.may(role):
            whose = "admins" if role == Role.ADMIN else "members and admins"
            raise HTTPException(403, f"This is for {whose}, and you are a {user.role}.")
