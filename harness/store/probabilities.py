"""The store's folder `probabilities`: each epoch in bed of the devices that give them."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...metrics.arrays import FloatArray, IntArray, StageArray
from ...metrics.stages import STAGE_NAMES, Stage
from .layout import coded, write_part

FOLDER = "probabilities"
PART_ROWS = 500_000
_COLUMNS = [f"p_{name}" for name in STAGE_NAMES]


class Forecasts(NamedTuple):
    """One device's epochs of whole nights."""

    nights: list[str]
    night: IntArray  # each epoch's, as a position in `nights`
    reference: StageArray
    values: FloatArray  # epochs by every `Stage`; NaN where the device gave none


class ProbabilityWriter:
    def __init__(self, store: Path) -> None:
        self.store, self._parts, self._rows = store, 0, 0
        self._held: list[tuple[str, str, IntArray, StageArray, FloatArray]] = []

    def add(
        self, device: str, night: str, in_bed: range, reference: StageArray, values: FloatArray
    ) -> None:
        epochs = np.arange(in_bed.start, in_bed.stop)
        self._held.append((device, night, epochs, reference[epochs], values[epochs]))
        self._rows += len(epochs)
        if self._rows >= PART_ROWS:
            self.flush()

    def flush(self) -> None:
        if not self._held:
            return
        devices, nights, epochs, reference, values = zip(*self._held, strict=True)
        owner = np.repeat(np.arange(len(epochs)), list(map(len, epochs)))
        columns = {
            "source": pa.array(devices).dictionary_encode().take(owner),
            "night": pa.array(nights).dictionary_encode().take(owner),
            "epoch": np.concatenate(epochs).astype(np.int32),
            "reference": coded(np.concatenate(reference), STAGE_NAMES),
        }
        for name, own in zip(_COLUMNS, np.concatenate(values).T, strict=True):
            columns[name] = pa.array(own, from_pandas=True)
        write_part(self.store, FOLDER, self._parts, columns)
        self._held, self._parts, self._rows = [], self._parts + 1, 0


def forecasts(store: Path, device: str) -> Iterator[Forecasts]:
    """One part at a time."""
    for path in sorted((store / FOLDER).glob("part-*.parquet")):
        with path.open("rb") as stream:
            table = pq.read_table(stream, filters=[("source", "=", device)])
        if len(table):
            night, reference = (
                table[name].cast(pa.string()).combine_chunks().dictionary_encode()
                for name in ("night", "reference")
            )
            stages = np.array([Stage[name] for name in reference.dictionary.to_pylist()], np.int8)
            yield Forecasts(
                night.dictionary.to_pylist(),
                night.indices.to_numpy().astype(np.int64),
                stages[reference.indices.to_numpy()],
                np.column_stack([table[name].to_numpy() for name in _COLUMNS]),
            )
