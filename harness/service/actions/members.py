"""What members and admins can look up: everything."""

import json
from functools import lru_cache
from pathlib import Path

from fastapi import HTTPException

from ....adapters.errors import quoted
from ..accounts import User
from ..config import Role
from ..database import Row, sql
from ..disk import JOBS, RESULT
from ..jobs import Jobs
from ..leaderboard import leaderboard
from . import forms

KINDS = ("run", "benchmark", "certificate", "comparison", "publication")
_SERVED = (
    *("*.html", "*.json", "*.xml", "*.sig", "*.md", "*.csv", "*.xlsx"),
    *("tables/*.csv", "figures/*.svg"),
)


class Actions:
    """One user's view of the jobs, for one request."""

    guest: str | None = None

    def __init__(self, jobs: Jobs, user: User) -> None:
        self.jobs, self.user, self._read = jobs, user, jobs.database.read

    def find(self, kind: str, id: str) -> Row:
        """The job's whole row, which is for no answer: `described` is."""
        job = self.jobs.get(id)
        if job is None or job["kind"] != kind or not self._knows(id):
            raise HTTPException(404, f"There is no {kind} {quoted(id)}.")
        return job

    def _knows(self, id: str) -> bool:
        return True

    def finished(self, kind: str, id: str) -> Row:
        job = self.find(kind, id)
        if job["status"] != "done":
            raise HTTPException(409, f"The {kind} {id} has no results: it is {job['status']}.")
        return job

    def listed(
        self, kind: str, wanted: forms.Filter | None = None, of: str | None = None
    ) -> list[Row]:
        values = (wanted or forms.Filter(limit=1000)).model_dump()
        return self._read(sql("list"), kind=kind, of=of, guest=self.guest, **values)

    def files(self, job: Row) -> dict[str, Path]:
        """All that is served of a job one by one. A request picks from these, and names no path."""
        if job["status"] != "done" or job["kind"] == "benchmark":
            return {}
        folder = self.jobs.result(job["id"])
        paths = (path for pattern in _SERVED for path in sorted(folder.glob(pattern)))
        return {path.relative_to(folder).as_posix(): path for path in paths}

    def described(self, job: Row) -> Row:
        names = list(self.files(job))
        queued = job["status"] == "queued"
        return job | {
            "progress": self.jobs.progress(job),
            "ahead": self.jobs.pending(before=job["number"]) if queued else None,
            "recognised": job["summary"],
            "devices": self.results(run=job["id"]),
            "files": names,
            "tables": [Path(name).stem for name in names if name.startswith("tables/")],
            "terms": self.terms(job) if job["kind"] == "benchmark" else None,
        }

    def terms(self, benchmark: Row) -> Row:
        request, query = benchmark["request"], sql("spent")
        most = request.get("entries_per_day")
        spent = self._read(query, benchmark=benchmark["id"], user=self.user.name)[0]["counted"]
        return {
            "blind": request.get("blind", False),
            "entries_per_day": most,
            "entries_left": most and max(most - spent, 0),
            "held_back": len(benchmark["summary"].get("held_back", [])),
            "closed": benchmark["closed"],
            "guests": benchmark["guests"],
        }

    def results(
        self, *, device: str | None = None, run: str | None = None, benchmark: str | None = None
    ) -> list[Row]:
        return self._read(sql("results"), device=device, run=run, benchmark=benchmark)

    def devices(self) -> list[Row]:
        return self._read(sql("devices"))

    def history(self, device: str) -> list[Row]:
        if not (results := self.results(device=device)):
            raise HTTPException(404, f"No finished run has a device {quoted(device)}.")
        return results

    def dependants(self, id: str) -> list[Row]:
        return self._read(sql("dependants"), id=id)

    def may_delete(self, doomed: list[Row]) -> bool:
        certified = any(job["kind"] == "certificate" and job["status"] == "done" for job in doomed)
        return self.user.may(Role.ADMIN) or not certified

    def delete(self, kind: str, id: str) -> None:
        def check(doomed: list[Row]) -> None:
            if not self.may_delete(doomed):
                raise HTTPException(403, "That would delete a certificate, which is for admins.")

        self.jobs.delete(self.find(kind, id)["id"], by=self.user.name, check=check)

    def leaderboard(self, id: str) -> Row:
        benchmark = self.finished("benchmark", id)
        try:
            return self._boards(benchmark)
        except FileNotFoundError:  # an entry was deleted meanwhile
            return self._boards(benchmark)

    def _boards(self, benchmark: Row) -> Row:
        """Held-back subjects join the board when it closes, and then have a board of their own."""
        results, summary = self.results(benchmark=benchmark["id"]), benchmark["summary"]
        owners = {result["run"]: result["owner"] for result in results}

        def without(subjects: list[str]) -> Row:
            ranked = _ranked(self.jobs.config.data, json.dumps(results), frozenset(subjects))
            boards = [
                board | {"entries": [r | {"owner": owners[r["run"]]} for r in board["entries"]]}
                for board in ranked["boards"]
            ]
            return ranked | {"boards": boards, "final": []}

        if not benchmark["closed"] or not summary.get("held_back"):
            return without(summary.get("held_back", []))
        return without([]) | {"final": without(summary["on_board"])["boards"]}


@lru_cache(maxsize=16)
def _ranked(data: Path, results: str, hidden: frozenset[str]) -> Row:
    """A finished entry never changes, and every page of a guest's asks for the board."""
    return leaderboard(json.loads(results), lambda id: data / JOBS / id / RESULT, hidden)
