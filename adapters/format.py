"""What a format is."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from .errors import InputError
from .recording import Recording
from .source import Source


@dataclass(frozen=True)
class Format:
    """A file format: how to tell it from its content, and how to read it."""

    name: str  # as the `format` option takes it
    title: str
    detect: Callable[[Source], bool]  # looks at `source.head` or `source.head_bytes` only
    read: Callable[[Source], list[Recording]]  # none where the file holds no sleep
    # For a rig, whose boards may each write a file.
    read_together: Callable[[Sequence[Source]], list[Recording]] | None = None
    # For an export whose files depend on each other: all of an archive's files of this format.
    read_archive: Callable[[Sequence[Source]], list[Recording]] | None = None
    from_psg: bool = False  # of the catalogue: a lab's scoring, as the formats in psg/ are
    fills_in: str | None = None  # beside files of this other format, only the nights they lack
    relayed: bool = False  # holds copies of other apps' data: in an archive, any other goes first

    @classmethod
    def of_logs(
        cls,
        name: str,
        title: str,
        read: Callable[[Sequence[Source]], list[Recording]],
        detect: Callable[[Source], bool] = lambda source: False,
    ) -> "Format":
        return cls(name, title, detect, lambda source: read([source]), read)


@contextmanager
def misshapen_content_reported(source: Source, title: str) -> Iterator[None]:
    """The last net under a reader: a field of the wrong shape is bad input, not a crash."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        missing = isinstance(error, KeyError)
        detail = f"{error} is missing" if missing else str(error)[:120]
        raise source.error(
            f"does not have the layout of the format '{title}' ({detail}).",
            "Export it again, or set `format` if it is of another kind.",
        ) from error
