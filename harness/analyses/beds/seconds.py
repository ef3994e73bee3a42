"""A rig's seconds in the store."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ....metrics.bed.night import BedState
from ....metrics.bed.rest import Rest
from ....metrics.stages import EPOCH_S
from ...nights.stays import Stay
from ...store.layout import PART_ROWS, coded, write_part

_SERIES = ("pressure", "breathing", "heartbeat", "variation", "power")


def store_seconds(stays: list[Stay], store: Path) -> None:
    held: list[Any] = []
    parts = 0
    for stay in stays:
        held.append(pa.table(_columns(stay)))
        if stay is stays[-1] or sum(map(len, held)) >= PART_ROWS // 4:
            table = pa.concat_tables(held)
            write_part(
                store, "bed_seconds", parts, dict(zip(table.column_names, table, strict=True))
            )
            held, parts = [], parts + 1


def _columns(stay: Stay) -> dict[str, Any]:
    night = stay.own
    count, series = len(night.state), night.series
    second = stay.seconds.start + np.arange(count, dtype=np.int32)
    rest = series.get("rest", np.full(count, Rest.UNKNOWN))
    unknown = np.full(count, np.nan, dtype=np.float32)
    return {
        "device": coded(np.zeros(count), [stay.device]),
        "night": coded(np.zeros(count), [stay.night]),
        "second": second,
        "epoch": ((second + 0.5 - stay.epoch_zero) // EPOCH_S).astype(np.int32),
        "state": coded(night.state, [state.name for state in BedState]),
        "moving": series.get("moving", rest == Rest.DI),
        "rest": coded(rest, [state.name for state in Rest]),
        **{name: pa.array(series.get(name, unknown), from_pandas=True) for name in _SERIES},
    }
