"""Each source's scheme: stated, or inferred from all that it gave in the study."""

from typing import NamedTuple

import numpy as np

from ...adapters.errors import InputError, listed
from ...metrics.stages import SCHEMES, SLEEP, UNSCORED, Scheme, Stage, W, infer_scheme
from ..execution.reading import Piece
from ..store.ledger import REFERENCE, Ledger


class SourceScheme(NamedTuple):
    scheme: Scheme
    stated: bool


def source_scheme(
    source: str, pieces: list[Piece], stated: str | None, ledger: Ledger, *, is_reference: bool
) -> SourceScheme:
    recordings = [piece.recording for piece in pieces if piece.recording]
    stages = np.concatenate([[W], *(recording.spans.stage for recording in recordings)])
    seen = {Stage(stage) for stage in np.unique(stages)} - {UNSCORED}
    if stated is not None:
        scheme = SCHEMES[stated]
        if not scheme.holds(seen - {SLEEP}) or (seen == {W, SLEEP} and not scheme.holds(seen)):
            raise InputError(
                f'{source} has scheme = "{stated}", which cannot hold its stages '
                f"({listed(stage.name for stage in sorted(seen))}).",
                f'Set scheme = "{infer_scheme(seen).name}" or leave it out.',
            )
    else:
        scores_rem = is_reference or any(each.scheme in ("aasm", "type1") for each in recordings)
        scheme = infer_scheme(seen, scores_rem=scores_rem)
        if scheme.name == "type2":
            ledger.warn(
                "It never gave REM, so it is taken as a type II device, whose DEEP includes REM. "
                'If it can give REM, set scheme = "type1".',
                source=source,
            )
    if not scheme.holds(seen):
        ledger.warn(
            "Some nights hold sleep that is not divided into stages: they count only under the "
            "schemes that can hold it.",
            source=REFERENCE if is_reference else source,
        )
    return SourceScheme(scheme, stated is not None)
