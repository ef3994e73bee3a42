"""Where the marks of the pages' plots lie. Places are shares, so text keeps its size."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from ....reports.formatting import number
from ..database import Row

MOST_POINTS = 30


class Axis(NamedTuple):
    """From one round number to another."""

    low: float
    high: float
    step: float

    @classmethod
    def over(cls, values: Iterable[float | None], steps: int = 4) -> "Axis":
        known = [value for value in values if value is not None] or [0]
        least, most = min(known), max(known)
        rough = ((most - least) if most - least > 1e-6 else abs(most) / 10 or 1) / steps
        size = 10.0 ** math.floor(math.log10(rough))
        step = next(size * each for each in (1, 2, 5, 10) if size * each >= rough)
        first, last = math.floor(least / step), math.ceil(most / step)
        return cls((first - (first == last)) * step, last * step, step)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        digits = max(-math.floor(math.log10(self.step) + 1e-9), 0)
        count = round((self.high - self.low) / self.step)
        values = (round(self.low + each * self.step, digits) for each in range(count + 1))
        return [(value, number(value, digits)) for value in values]

    def at(self, value: float, *, upwards: bool = False) -> str:
        share = (value - self.low) / (self.high - self.low)
        return f"{100 * (1 - share if upwards else share):.1f}%"


def axis_of(rows: Iterable[Row], *keys: str, zero: bool = False) -> Axis:
    return Axis.over([*(row[key] for row in rows for key in keys), *[0] * zero])


def trend(results: list[Row], name: str) -> list[Row]:
    """The latest results that have an estimate. A line joins only those that are comparable."""
    held = [
        own for own in results if own["metrics"]["estimates"].get(name, {}).get("value") is not None
    ]
    held, points = held[-MOST_POINTS:], list[Row]()
    for place, result in enumerate(held):
        metrics = result["metrics"]
        basis = metrics["reference"], metrics["scheme"] if name == "kappa" else None
        points.append(
            metrics["estimates"][name]
            | {"result": result, "x": f"{100 * (place + 0.5) / len(held):.1f}%", "basis": basis}
            | {"joined": bool(points) and points[-1]["basis"] == basis}
        )
    return points
