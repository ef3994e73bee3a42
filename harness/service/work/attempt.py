"""One try at a job, as its process sees it."""

import json
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..archives import unpack
from ..config import Limits
from ..disk import PROGRESS, RESULT, UPLOAD

# Readers look for side files up to three folders above a file. These hold nothing else.
NEST = Path("a", "b", "c")
_PROGRESS_EVERY_S = 0.3


@dataclass
class Attempt:
    job: dict[str, Any]
    folder: Path
    limits: Limits
    key: Path | None = None  # to sign with
    summary: dict[str, Any] = field(default_factory=dict)  # kept even if the job fails
    _told: tuple[str, float] = ("", 0)

    @property
    def request(self) -> dict[str, Any]:
        return self.job["request"]

    @property
    def upload(self) -> Path:
        return self.folder.parent / UPLOAD

    @property
    def study(self) -> Path:
        """The working directory, so that messages name files as the command line does there."""
        return self.folder / NEST / "study"

    @property
    def out(self) -> Path:
        return self.folder / RESULT

    @property
    def lent(self) -> list[Path]:
        """The results of the jobs that this one is made from."""
        ids = filter(None, (self.job["parent"], self.job["other"]))
        return [self.folder.parents[1] / id / RESULT for id in ids]

    def unpack(self, folder: Path) -> Path | None:
        self.progress("Unpacking", 0, 0)
        return unpack(self.upload, self.request["file"], folder, self.limits)

    def progress(self, task: str, done: int, total: int) -> None:
        if task != self._told[0] or time.monotonic() - self._told[1] > _PROGRESS_EVERY_S:
            self._told = task, time.monotonic()
            self.write(PROGRESS, {"task": task, "done": done, "total": total})

    def write(self, name: str, content: object) -> None:
        part = self.folder / f"{name}.part"
        part.write_text(json.dumps(content, allow_nan=False))
        part.replace(self.folder / name)
