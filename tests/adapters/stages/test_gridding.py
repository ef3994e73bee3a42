from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from somnobench.adapters.recording import Spans
from somnobench.adapters.stages.gridding import grid
from somnobench.metrics.stages import N2, REM, UNSCORED, W


def spans_of(runs):
    """Runs are (stage, seconds); a stage of None is a gap."""
    ends = np.cumsum([seconds for _, seconds in runs], dtype=float)
    kept = [n for n, (stage, _) in enumerate(runs) if stage is not None]
    stage = np.array([runs[n][0] for n in kept], dtype=np.int8)
    onset = ends[kept] - [runs[n][1] for n in kept]
    return Spans(onset, ends[kept], stage, np.array([f"label {s}" for s in stage], dtype=object))


@pytest.mark.parametrize(
    ("runs", "stage"),
    [
        ([(W, 14), (N2, 16)], N2),
        ([(REM, 15), (W, 15)], REM),
        ([(W, 9), (N2, 12), (W, 9)], W),
        ([(None, 15), (N2, 15)], N2),
        ([(None, 16), (N2, 14)], UNSCORED),
        ([(UNSCORED, 16), (N2, 14)], UNSCORED),
    ],
)
def test_most_cover_wins_a_tie_goes_to_the_earlier_and_half_is_needed(runs, stage):
    assert grid(spans_of(runs), 0, 1).stage.tolist() == [stage]


@given(
    st.lists(
        st.tuples(st.sampled_from([W, N2, REM, UNSCORED, None]), st.integers(1, 70)), min_size=1
    ),
    st.integers(0, 40),
)
def test_gridding_equals_counting_second_by_second(runs, origin):
    seconds = [stage for stage, length in runs for _ in range(length)]
    epochs = grid(spans_of(runs), origin, 12)
    for n, (stage, label) in enumerate(zip(*epochs, strict=True)):
        scored = [s for s in seconds[origin + 30 * n :][:30] if s not in (None, UNSCORED)]
        assert stage == (Counter(scored).most_common(1)[0][0] if len(scored) >= 15 else UNSCORED)
        assert label == f"label {stage}" or (label is None and stage == UNSCORED)
