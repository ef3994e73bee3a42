"""DuckDB joins each device to the reference and counts by night. Only summaries come back."""

from dataclasses import dataclass, field
from pathlib import Path

import duckdb
import numpy as np

from ....metrics import lmi
from ....metrics.arrays import BoolArray, FloatArray, IntArray, ratio
from ....metrics.epochs import under_scheme
from ....metrics.measures import Landmarks
from ....metrics.stages import REM, UNSCORED, Scheme, Stage, W
from ...execution.progress import Progress, tracked
from ...store.database import connect, literal_path, sql
from ...store.epochs import number_names
from ...store.layout import coded, write_part


@dataclass
class DeviceCounts:
    """One device's counts. The first axis of each array is the study's nights."""

    schemes: list[Scheme]
    confusion: IntArray  # by the reference's stage and the device's
    landmarks: FloatArray  # by side and field of `Landmarks`
    transitions: dict[str, FloatArray] = field(default_factory=dict)  # by scheme: `lmi.COUNTS`
    steps: dict[str, IntArray] = field(default_factory=dict)  # by scheme, over included nights

    def coverage(self, nights: slice = slice(None)) -> FloatArray:
        scored = self.confusion[nights, :UNSCORED]
        return ratio(scored[..., :UNSCORED].sum(axis=(1, 2)), scored.sum(axis=(1, 2)))

    def covered(self, least: float, nights: slice = slice(None)) -> BoolArray:
        coverage = self.coverage(nights)
        return (coverage >= least) & (coverage > 0)


@dataclass
class NightCounter:
    store: Path
    nights: list[str]
    schemes: dict[str, list[Scheme]]  # for each device, those to evaluate it under
    min_coverage: float
    lmi_tolerance: int
    _series_parts: int = 0

    def count(self, parts: list[Path], progress: Progress) -> dict[str, DeviceCounts]:
        shape = len(self.schemes), len(self.nights)
        confusion = np.zeros((*shape, len(Stage), len(Stage)), dtype=np.int32)
        landmarks = np.full((*shape, 2, len(Landmarks._fields)), np.nan)
        counts = {
            device: DeviceCounts(schemes, confusion[number], landmarks[number])
            for number, (device, schemes) in enumerate(self.schemes.items())
        }
        with connect() as database:
            number_names(database, nights=self.nights, devices=list(self.schemes))
            for part in tracked(parts, "Joining and counting", progress):
                database.execute(
                    sql(__package__, "pair"), {"part": literal_path(part), "nights": shape[1]}
                )
                cells = _arrays(database.execute(sql(__package__, "confusion")))
                where = *np.divmod(cells["pair"], shape[1]), cells["reference"], cells["device"]
                confusion[where] = cells["epochs"]
                database.execute(sql(__package__, "changes"), {"unscored": int(UNSCORED)})
                stages = {"unscored": int(UNSCORED), "wake": int(W), "rem": int(REM)}
                marks = _arrays(database.execute(sql(__package__, "landmarks"), stages))
                values = [
                    np.ma.filled(marks[name].astype(float), np.nan) for name in Landmarks._fields
                ]
                landmarks[(*np.divmod(marks["pair"], shape[1]), marks["side"])] = np.stack(
                    values, 1
                )
                self._count_steps(_arrays(database.execute(sql(__package__, "steps"))), counts)
        return counts

    def _count_steps(self, rows: dict[str, np.ndarray], counts: dict[str, DeviceCounts]) -> None:
        device_number, night = np.divmod(rows["pair"].astype(np.int64), len(self.nights))
        for number, (device, own) in enumerate(counts.items()):
            mine = device_number == number
            if not mine.any():
                continue
            held = slice(night[mine][0], night[mine][-1] + 1)
            adjacent = mine & rows["adjacent"]
            changes = lmi.Changes(
                night[adjacent] - held.start,
                *(rows[name][adjacent] for name in lmi.Changes._fields[1:]),
            )
            stretches = np.bincount(night[mine & ~adjacent] - held.start)
            boundaries = own.confusion[held, :UNSCORED, :UNSCORED].sum(axis=(1, 2)) - stretches
            for scheme in own.schemes:
                usable = under_scheme(own.confusion[held], scheme)[1] & own.covered(
                    self.min_coverage, held
                )
                found = lmi.series(changes, scheme)
                found = lmi.Series(*(column[usable[found.night]] for column in found))
                by_night = own.transitions.setdefault(
                    scheme.name, np.zeros((len(self.nights), len(lmi.COUNTS)))
                )
                by_night[held] = lmi.night_counts(found, scheme, boundaries, self.lmi_tolerance)
                own.steps[scheme.name] = own.steps.get(scheme.name, 0) + lmi.step_counts(found)
                self._write_series(found, device, scheme, held)

    def _write_series(self, found: lmi.Series, device: str, scheme: Scheme, held: slice) -> None:
        constant = np.zeros(len(found.night))
        groups = lmi.groups(found.reference_step, found.device_step, scheme)
        columns = {
            "device": coded(constant, [device]),
            "scheme": coded(constant, [scheme.name]),
            "night": coded(found.night, self.nights[held]),
            "epoch": found.epoch,
            "reference_step": found.reference_step.astype(np.int16),
            "device_step": found.device_step.astype(np.int16),
            "lmi": found.lmi.astype(np.int16),
            "lmi_group": coded(groups, lmi.GROUPS),
        }
        write_part(self.store, "lmi", self._series_parts, columns)
        self._series_parts += 1


def _arrays(result: duckdb.DuckDBPyConnection) -> dict[str, np.ndarray]:
    return {name: np.asanyarray(column) for name, column in result.fetchnumpy().items()}
