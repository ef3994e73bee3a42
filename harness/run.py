"""A finished run as Python users see it: with its figures, and a summary for notebooks."""

import inspect
from functools import cached_property
from typing import TYPE_CHECKING

from ..adapters.errors import InputError, listed, quoted
from .store import run as stored

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..reports.results import Results


class Run(stored.Run):
    """The results in a run's folder.

    Each table of docs/results.md is a DataFrame: `run["agreement"]`, or `run.agreement`.
    """

    def plot(
        self, name: str, *, device: str | None = None, ax: "Axes | None" = None, **choices: object
    ) -> "Figure":
        """A figure of the report, such as plot("bland_altman", measure="TST").

        docs/report.md lists the names and their choices. One left out is the first that the run
        has. With `ax`, it is drawn there, and the figure of those axes is returned.
        """
        from ..reports.results import NothingToDraw
        from ..reports.run.plots import FIGURES, plot
        from .reporting import report_results

        taken = list(inspect.signature(FIGURES[name]).parameters)[2:] if name in FIGURES else None
        given = {key: v for key, v in (choices | {"device": device}).items() if v is not None}
        if taken is not None and (unknown := given.keys() - {*taken}):
            raise InputError(
                f"the figure {quoted(name)} has no choice {listed(sorted(unknown))}.",
                f"It takes: {listed(taken) or 'none'}.",
            )
        night = choices.get("night")
        results = self._results if night is None else report_results(self, nights=[str(night)])
        try:
            return plot(name, results, ax, **given)
        except NothingToDraw as error:
            raise InputError(str(error), "See the figures in docs/report.md.") from None

    @cached_property
    def _results(self) -> "Results":
        from .reporting import report_results

        return report_results(self)

    def _repr_html_(self) -> str:
        from ..reports.notebook import run_summary

        return run_summary(self.about, self.tables)
