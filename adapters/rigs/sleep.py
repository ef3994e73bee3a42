"""From the logs of one bed to its recordings of sleep and wake."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace

import numpy as np

from ...metrics.bed.night import BedNight, BedState
from ...metrics.bed.pressure import MotionParameters, motion_night
from ...metrics.bed.runs import bridged, runs
from ..errors import listed
from ..recording import Bed, Recording, Spans, later
from ..source import Source
from ..values.thresholds import MULTISCALE, check_thresholds, rig_parameters
from .merging import merged_signals
from .reading import signal_of
from .signal import Signal

BETWEEN_NIGHTS_S = 4 * 3600
MARGIN_S = 1800  # of the empty bed, kept on each side of a night for its calibration
Method = Callable[..., BedNight]


def rig_recordings(sources: Sequence[Source], format: str, method: Method) -> list[Recording]:
    """Several sources are the boards of one grid, or one board's files in turn.

    The first takes the notes that are about them all.
    """
    source, options = sources[0], sources[0].options
    try:
        check_thresholds(options.thresholds, format)
        parameters = rig_parameters(format, options.thresholds, options.method)
    except ValueError as error:
        cause, _, mend = str(error).partition(". ")
        raise source.error(f"{cause}.", mend or "Correct `thresholds`.") from None
    signal = _one_signal(sources, format)

    def analysed(part: Signal) -> BedNight:
        try:
            return method(part.values, part.rate_hz, parameters[0], names=part.channels)
        except ValueError as error:
            mend = "Check the log, `rate_hz` and `thresholds`."
            raise source.error(f"{error}.", mend) from None

    nights = [(signal, analysed(signal))]
    # Minutes given for calibration count from the log's start, which a part would not have.
    if not {"empty_s", "occupied_s"} & options.thresholds.keys():
        parts = list(_nights_of(*nights[0]))
        if len(parts) > 1:
            hours = BETWEEN_NIGHTS_S // 3600
            source.note(f"Cut into {len(parts)} nights where the bed is empty for {hours} h.")
            nights = [(part, analysed(part)) for part in parts]
    return [_recording(source, format, *night, *parameters) for night in nights]


def _one_signal(sources: Sequence[Source], format: str) -> Signal:
    signals = {source.name: signal_of(source, format) for source in sources}
    signal, notes = merged_signals(signals)
    first = sources[0]
    first.notes += notes
    if len(signal.channels) > max(len(each.channels) for each in signals.values()):
        first.note(f"Taken as the boards of one bed: {listed(signals)}.")
    if signal.start is None and abs(signal.first_s or 0) >= 1:
        first.note(f"Seconds count from the first sample, stamped {signal.first_s:g} s.")
    return signal


def _nights_of(signal: Signal, whole: BedNight) -> Iterator[Signal]:
    """The stays in bed of a log with dates. Without them, its parts could not be told apart."""
    if isinstance(signal.start, dt.datetime):
        in_bed = np.isin(whole.state, (BedState.WAKE, BedState.SLEEP))
        for entry, left in zip(*runs(bridged(in_bed, BETWEEN_NIGHTS_S)), strict=True):
            first = round(max(entry - MARGIN_S, 0) * signal.rate_hz)
            values = signal.values[first : round((left + MARGIN_S) * signal.rate_hz)]
            logged = np.flatnonzero(np.isfinite(values).any(axis=1))
            start = later(signal.start, float(first + logged[0]) / signal.rate_hz)
            yield replace(signal, values=values[logged[0] : logged[-1] + 1], start=start)


def _recording(
    source: Source,
    format: str,
    signal: Signal,
    night: BedNight,
    own: object,
    for_motion: MotionParameters,
) -> Recording:
    for note in night.notes:
        source.note(note)
    for warning in (*night.warnings, *filter(None, [night.problem])):
        source.warn(warning)
    settings = vars(own) | {name: asdict(for_motion)[name] for name in MULTISCALE}
    numbers = {name: value for name, value in settings.items() if isinstance(value, int | float)}
    thresholds = dict(night.thresholds) | numbers
    if "power" not in night.series and not night.problem:
        night = _with_motion(source, signal, night, for_motion)
    bed = Bed(format, night, thresholds, signal.channels, signal.rate_hz)
    spans = Spans() if night.problem else _spans(night)
    return Recording(spans, signal.start, scheme="sleep-wake", bed=bed)


def _with_motion(
    source: Source, signal: Signal, night: BedNight, parameters: MotionParameters
) -> BedNight:
    """With the series of the multi-scale analysis, on the rig's own finding of presence."""
    try:
        motion = motion_night(
            signal.values, signal.rate_hz, parameters, names=signal.channels, present=night.present
        )
    except ValueError as error:
        source.note(f"No multi-scale analysis: {error}.")
        return night
    # What it says of sleep is not used, and what it says of the sensors has been said.
    for warning in motion.warnings:
        if "displacement" in warning:
            source.warn(f"Multi-scale analysis: {warning}")
    return replace(night, series={**night.series, **motion.series})


def _spans(night: BedNight) -> Spans:
    first = np.flatnonzero(np.diff(night.state, prepend=-1))
    labels = np.array([state.name for state in BedState], dtype=object)[night.state[first]]
    edges = np.append(first, len(night.state)).astype(float)
    return Spans(edges[:-1], edges[1:], night.stages()[first], labels)
