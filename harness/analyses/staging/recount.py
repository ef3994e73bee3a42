"""A finished run's nights counted again from its stored epochs, for what its tables lack."""

from functools import cached_property

import pandas as pd

from ....metrics.arrays import FloatArray, IntArray
from ....metrics.gaps import OF_WAKINGS, Gaps, range_behind_gaps, range_of_wakings
from ....metrics.stages import LIGHT, N1, N2, SCHEMES, UNSCORED, Stage, shared_schemes
from ...execution.progress import silent
from ...store.database import sql
from ..cohort import USED, Cohort, schemes_of
from .counting import DEVICE, DeviceCounts, NightCounter


class Recount:
    def __init__(self, cohort: Cohort) -> None:
        self.cohort, self.run = cohort, cohort.run

    @cached_property
    def nights(self) -> pd.Index:
        return pd.Index(self.cohort.table("nights")["night"].unique())

    @cached_property
    def _counts(self) -> dict[str, DeviceCounts]:
        store = self.run.folder / "store"
        schemes = {
            device: [SCHEMES[name] for name in own]
            for device in self.run.about["devices"]
            if (own := schemes_of(self.run, device))
        }
        if not (schemes and self.cohort.stored("epochs")):
            return {}
        counter = NightCounter(store, list(self.nights), schemes, 0, None)
        return counter.count(sorted((store / "epochs").glob("*.parquet")), silent)

    def counts(self, device: str) -> DeviceCounts | None:
        """None where the run holds no epochs of the device beside a reference's."""
        return self._counts.get(device)

    def positions(self, nights: pd.DataFrame) -> IntArray:
        return self.nights.get_indexer(pd.Index(nights["night"]))

    @cached_property
    def hidden_steps(self) -> pd.DataFrame:
        return self.run.sql(sql(__package__, "hidden_steps"))

    @cached_property
    def _gaps_in_sleep(self) -> pd.DataFrame:
        return self.run.sql(sql(__package__, "gaps_in_sleep"))

    def behind_gaps(self, device: str, measure: str) -> FloatArray:
        """The least and the most that the device's measure could be on each night."""
        counts = self._counts[device]
        side, unscored = counts.side(DEVICE), counts.confusion[:, :UNSCORED, UNSCORED].sum(axis=1)
        if measure not in OF_WAKINGS or not unscored.any():
            return range_behind_gaps(side, Gaps(*counts.gaps.T), unscored, measure)
        own = self._gaps_in_sleep[self._gaps_in_sleep["device"] == device]
        inside = own.set_index("night")["gaps"].reindex(self.nights, fill_value=0)
        return range_of_wakings(side, inside.to_numpy(dtype=float), unscored, measure)

    def schemes(self, device: str) -> list[str]:
        """Finest first. A few LIGHT or DEEP among its N1 and N2 do not buy it an easier one."""
        own, counts = schemes_of(self.run, device), self.counts(device)
        if counts is None or self.run.about["devices"][device].get("scheme_stated"):
            return own
        said = counts.confusion[self.positions(self.cohort.nights(device, {}, USED))].sum((0, 1))
        finer = (
            self.run.about["reference"]["scheme"] == "aasm" and said[[N1, N2]].sum() > said[LIGHT]
        )
        return list(SCHEMES) if finer else own

    def scheme(self, device: str, of: str, stated: str | None, default: str | None) -> str | None:
        """The stated scheme; else the default or the device's, or the next that has the stage."""
        if stated or not (own := self.schemes(device)):
            return stated
        stage = Stage.__members__.get(of)
        choices = shared_schemes(SCHEMES[default or own[0]])
        return next((s.name for s in choices if stage is None or stage in s.stages), None)
