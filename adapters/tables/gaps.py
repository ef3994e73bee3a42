"""Wake that a table shows by having no row."""

from dataclasses import replace

import numpy as np

from ...metrics.stages import UNSCORED, Stage, W
from ..errors import setting
from ..recording import Recording, Spans
from ..source import Source
from ..stages.spans import JITTER_S, concatenated

GAP = "gap"  # the key of `codes` that says what the time between two rows is


def with_gaps_read(source: Source, recordings: list[Recording]) -> list[Recording]:
    """Unscored gaps leave both sides' count, which flatters a device that means wake by them."""
    codes = source.options.stage_codes
    if GAP in codes:
        return [_filled(source, each, codes[GAP]) for each in recordings]
    staged = [each.spans for each in recordings if len(each.spans) > 3]
    gaps = np.concatenate([[0], *(spans.onset[1:] - spans.end[:-1] for spans in staged)])
    seconds = gaps[gaps > JITTER_S].sum()
    if seconds >= 60 and not any((each.spans.stage == W).any() for each in recordings):
        mend = setting("codes", {code: stage.name for code, stage in {**codes, GAP: W}.items()})
        source.warn(
            f"No row is wake, and {seconds / 60:g} min between the rows are UNSCORED. If the "
            f"source shows wake by gaps, set {mend}."
        )
    return recordings


def _filled(source: Source, recording: Recording, stage: Stage) -> Recording:
    spans = recording.spans
    before = np.flatnonzero(spans.onset[1:] - spans.end[:-1] > JITTER_S)
    if stage == UNSCORED or not len(before):
        return recording
    source.note(f"The time between rows is {stage.name}, as `codes` says.")
    stages, labels = np.full(len(before), stage, np.int8), np.full(len(before), GAP, object)
    both = concatenated([spans, Spans(spans.end[before], spans.onset[before + 1], stages, labels)])
    order = np.argsort(both.onset)
    whole = Spans(both.onset[order], both.end[order], both.stage[order], both.label[order])
    return replace(recording, spans=whole)
