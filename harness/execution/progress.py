"""Progress of long work."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

# What is being done, how many items of it are done, and how many there are.
Progress = Callable[[str, int, int], None]
Item = TypeVar("Item")


def silent(task: str, done: int, total: int) -> None:
    pass


def tracked(items: Sequence[Item], task: str, progress: Progress) -> Iterator[Item]:
    for done, item in enumerate(items):
        progress(task, done, len(items))
        yield item
