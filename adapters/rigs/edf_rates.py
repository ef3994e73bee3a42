"""The rates that a PSG records as channels: the oximeter's saturation and pulse, above all."""

from collections.abc import Collection

import numpy as np

from ...metrics.arrays import FloatArray, ratio
from ..errors import listed, quoted
from ..psg.edf_file import open_edf
from ..recording import Start, later
from ..source import Source
from ..values.labels import name_key
from .names import position_of
from .rate_names import POSSIBLE, only_one, rate_kind, readings
from .signal import check_span

_WAVES = ("resp", "respiration", "breathing", "rr")  # as labels, a belt or the R-R intervals


def edf_rates(source: Source, kinds: Collection[str]) -> tuple[Start, dict[str, FloatArray]]:
    """By signal, the mean of each second's readings."""
    file = open_edf(source)
    channels = [channel for channel in file.signals() if channel.samples_per_data_record]
    labels = [channel.label.strip() for channel in channels]
    chosen = [position_of(source, n, labels, "channels") for n in source.options.channels or []]
    offered = chosen or [at for at, label in enumerate(labels) if name_key(label) not in _WAVES]
    onsets, found = np.array(file.record_onsets()), {}
    for kind in kinds:
        # Where the format names the signal, so can `channels` name a channel of any label.
        own = chosen if len(kinds) == 1 else []
        own = own or [at for at in offered if _kind(labels[at]) == kind]
        if kind == "hr" and not chosen:
            own = [at for at in own if _is_pulse_rate(channels[at].data)]
            if len(own) > 1:
                source.note(f"Of {listed(labels[at] for at in own)}, the first is the heart rate.")
                own = own[:1]
        if not own:
            continue
        at = own[only_one(source, kind, [labels[at] for at in own])]
        channel = channels[at]
        # The digital steps miss whole numbers: 100 % may be stored as 100.002.
        values = readings(source, kind, labels[at], np.round(channel.data, 2 + (kind == "rmssd")))
        if values is not None:
            source.note(f"Read {quoted(labels[at])} as {kind}. See `channels`.")
            steps = np.arange(channel.samples_per_data_record) / channel.sampling_frequency
            times = np.arange(len(values)) / channel.sampling_frequency
            if file.discontinuous:
                times = (onsets[:, None] - onsets[0] + steps).ravel()
            check_span(times[-1] + 1, 1, 1.0, source.name)
            found[kind] = _by_second(times, values, 1 / channel.sampling_frequency)
    if not found:
        raise source.error(
            f"has no channel of {listed(kinds)}. It has: {listed(labels, most=100)}.",
            'For an oximeter of another label, set format = "spo2" and name it in `channels`.',
        )
    count = max(map(len, found.values()))
    return later(file.start, onsets[0]), {
        kind: np.append(own, np.full(count - len(own), np.nan)) for kind, own in found.items()
    }


def _kind(label: str) -> str | None:
    """EDF+ labels begin with a type: 'SaO2 finger'."""
    first, _, rest = label.partition(" ")
    typed = rate_kind(first) == "spo2" and not name_key(rest).startswith(("stat", "qual", "pl"))
    return rate_kind(label) or (rate_kind(rest) or "spo2" if typed else None)


def _is_pulse_rate(values: FloatArray) -> bool:
    """'Pulse' also labels the oximeter's wave, which swings with every beat."""
    given, (low, high) = values[values > 0], POSSIBLE["hr"]
    held = (
        len(values) > 1 and np.median(np.abs(np.diff(values))) < 3 and (values >= -1).mean() > 0.9
    )
    return bool(held and len(given) and low <= np.median(given) <= high)


def _by_second(times: FloatArray, values: FloatArray, step_s: float) -> FloatArray:
    second, read = (times + 1e-6).astype(np.int64), np.isfinite(values)
    means = ratio(np.bincount(second, np.nan_to_num(values)), np.bincount(second, read))
    if step_s <= 1:
        return means
    seconds = np.arange(int(times[-1] + step_s))
    last = np.searchsorted(times, seconds + 1e-6) - 1
    return np.where(seconds - times[last] < step_s, values[last], np.nan)
