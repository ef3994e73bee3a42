"""Windows and excerpts in the store, and their sums out of it."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ....metrics.vitals.reference import WindowRates
from ...execution.signals import RMSSD, Windows
from ...store.database import connect, literal_path, paired_view, sql
from ...store.layout import write_part
from .references import VitalsNight

PART_NIGHTS = 100


def reference_rates(
    night: VitalsNight, signals: Collection[str]
) -> Iterator[tuple[str, str, Windows, WindowRates]]:
    """By reference and signal, in every window that a device of the night answers for.

    RMSSD is worked out only if it is among the devices' `signals`.
    """
    for name, (counted, at) in night.references.items():
        for signal in (each for each in counted.signals if each != RMSSD or each in signals):
            rows = np.concatenate([np.transpose(d.windows(signal)) for d in night.devices.values()])
            segment, starts, lengths = rows[np.unique(rows[:, :2], axis=0, return_index=True)[1]].T
            windows = Windows(segment.astype(np.int64), starts, lengths)
            yield name, signal, windows, counted.of(signal, starts - at, lengths)


def write_windows(store: Path, nights: list[VitalsNight], signals: dict[str, list[str]]) -> None:
    """`signals` are those that each device gives on any night."""
    for number, first in enumerate(range(0, len(nights), PART_NIGHTS)):
        part = nights[first : first + PART_NIGHTS]
        _write(store, "windows", number, (f for night in part for f in _windows(night, signals)))


def _windows(night: VitalsNight, signals: dict[str, list[str]]) -> Iterator[pd.DataFrame]:
    def rows(role: str, source: str, signal: str, at: Windows, rates: WindowRates) -> pd.DataFrame:
        ids = {"role": role, "source": source, "night": night.id, "signal": signal}
        reason = pd.array(rates.reason, dtype="str")
        own = {"rate": rates.rate, "reason": reason, "confidence": np.nan}
        return pd.DataFrame(ids | {"segment": at[0], "start_s": at[1]} | own)

    for found in reference_rates(night, {s for own in signals.values() for s in own}):
        yield rows("reference", *found)
    for name, own in night.devices.items():
        for signal in signals[name]:
            frame = rows("device", name, signal, own.windows(signal), own.of(signal))
            yield frame.assign(confidence=own.confidence.get(signal, np.nan))


def write_excerpts(store: Path, nights: list[VitalsNight]) -> None:
    """Each device's, of the first night that has one."""
    frames: dict[str, list[pd.DataFrame]] = {}
    for night in nights:
        for name, own in night.devices.items():
            if own.excerpt and name not in frames:
                ids = {"device": name, "night": night.id}
                frames[name] = [pd.DataFrame(ids | marks._asdict()) for marks in own.excerpt]
    if frames:
        _write(store, "excerpts", 0, (frame for own in frames.values() for frame in own))


def _write(store: Path, name: str, number: int, frames: Iterable[pd.DataFrame]) -> None:
    table = pd.concat([frame for frame in frames if len(frame)], ignore_index=True)
    write_part(store, name, number, {str(column): table[column] for column in table})


def summed(store: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The sums of each segment, and the counts of withheld windows. A part holds whole nights."""
    sums, withheld = [], []
    with connect() as database:
        for part in sorted((store / "windows").glob("*.parquet")):
            database.read_parquet(literal_path(part), hive_partitioning=False).create_view(
                "windows"
            )
            database.execute(paired_view("windows"))
            sums.append(database.execute(sql(__package__, "vitals_sums")).df())
            withheld.append(database.execute(sql(__package__, "vitals_withheld")).df())
    keys = ["role", "source", "signal", "reason"]
    counts = pd.concat(withheld).groupby(keys, as_index=False)[["windows"]].sum()
    return pd.concat(sums, ignore_index=True), counts
