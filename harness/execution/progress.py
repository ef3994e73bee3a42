"""Progress of long work."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

# What is being done, how many items of it are done, and how many there are.
Progress = Callable[[str, int, int], None]
Item = TypeVar("Item")
_QUIET_S = 1.0  # so that a quick run in a loop shows nothing


def silent(task: str, done: int, total: int) -> None:
    pass


def tracked(items: Sequence[Item], task: str, progress: Progress) -> Iterator[Item]:
    for done, item in enumerate(items):
        progress(task, done, len(items))
        yield item


@contextmanager
def default_progress() -> Iterator[Progress]:
    """In a notebook, one line that is cleared at the end. Elsewhere nothing."""
    ipython: Any = sys.modules.get("IPython")
    if not hasattr(ipython and ipython.get_ipython(), "kernel"):
        yield silent
        return
    line, last = ipython.display.DisplayHandle(), time.monotonic()
    show = line.display

    def progress(task: str, done: int, total: int) -> None:
        nonlocal last, show
        if time.monotonic() - last > _QUIET_S:
            show({"text/plain": f"{task}: {done:,} of {total:,}"}, raw=True)
            last, show = time.monotonic(), line.update

    try:
        yield progress
    finally:
        line.update({"text/plain": ""}, raw=True)
