"""Asking the analysis that declared a criterion's metric for its estimates."""

from collections.abc import Iterator

from ..analyses.cohort import Cohort
from ..analyses.estimates import Estimator, Question
from ..analyses.estimates import Finding as Finding
from ..analyses.interface import BOTH_LIMITS
from ..store.run import Run
from .criteria import OPTIONS, Criterion, analysis_of


class Evidence:
    def __init__(self, run: Run, scheme: str | None) -> None:
        self.cohort, self.scheme = Cohort(run), scheme
        self._estimators: dict[int, Estimator] = {}

    def findings(self, criterion: Criterion, device: str) -> Iterator[tuple[str, Finding]]:
        """At least one, each with its metric's name: one a group, reference and limit."""
        named, analysis = criterion.named, analysis_of(criterion.named.family)
        if id(analysis) not in self._estimators:
            self._estimators[id(analysis)] = analysis.estimator(self.cohort)
        options = {key: getattr(criterion, key) for key in (*OPTIONS, "group")}
        for part in ("loa_lower", "loa_upper") if named.column == BOTH_LIMITS else (named.column,):
            name = criterion.metric if part == named.column else f"{named.of}.{part}"
            asked = Question(name, named.family, named.of, part, device, self.scheme, **options)
            yield from ((name, finding) for finding in self._estimators[id(analysis)](asked))
