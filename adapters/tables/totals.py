"""Files that hold each night's totals, and no stages over time."""

from collections.abc import Iterable

from ...metrics.stages import UNSCORED
from ..cells.delimited import head_rows
from ..errors import TotalsOnlyError
from ..format import Format
from ..recording import Recording
from ..source import Source
from ..values.column_names import has_role
from ..values.labels import stage_of_word
from .roles import words_of

_STAGES = {"asleep", "awake", "wake", "light", "shallow", "core", "deep", "rem", "sws", "bed"}
_AMOUNTS = {"time", "duration", "minutes", "min", "mins", "seconds", "s", "hours", "hr", "total"}
_MEASURES = {"tst", "waso", "sol", "efficiency", "latency", "awakenings"}


def are_totals(names: Iterable[str]) -> bool:
    """Whether several of these names are amounts of a stage, or measures of a whole night."""
    names, count = set(names), 0
    by_night = any(has_role(name, role) for name in names for role in ("date", "night", "subject"))
    for name in names:
        words = set(words_of(name))
        count += by_night and len(words) == 1 and words <= _STAGES
        of_sleep = "sleep" in words and words & {"total", "duration"} and "stage" not in words
        count += bool(of_sleep or words & _MEASURES or (words & _STAGES and words & _AMOUNTS))
    return count >= 3


def totals_only(source: Source, stages_in: str = "") -> TotalsOnlyError:
    return TotalsOnlyError(
        "holds only nightly totals, not the stages over time.",
        stages_in or "Export the stages, with one row for each epoch or run, if the vendor can.",
        source.name,
    )


def detect(source: Source) -> bool:
    """A header of totals above rows without a stage. Beside stages, totals are covariates."""
    rows = head_rows(source, 30)
    position = next((i for i, row in enumerate(rows) if are_totals(row.cells)), None)
    if position is None or source.options.stage_column:
        return False
    names, below = rows[position].cells, rows[position + 1 :]
    staged = any(
        stage_of_word(cell) not in (None, UNSCORED) for row in below for cell in row.cells if cell
    )
    by_epoch = any(has_role(n, "epoch") or words_of(n)[-1:] == ["stage"] for n in names)
    return not staged and not by_epoch


def read(source: Source) -> list[Recording]:
    raise totals_only(source)


FORMAT = Format("totals", "nightly totals", detect, read)
