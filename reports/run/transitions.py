"""The localized mismatch index: its rates, its groups and its table."""

from itertools import permutations

from matplotlib.axes import Axes

from ...metrics.stages import EPOCH_S, SCHEMES
from ..figures import INK, Caption, Gallery
from ..labels import scheme_title
from ..results import Context, Device, Results, Row
from .intervals import dot, draw_dots, layout_for


def context(results: Results, gallery: Gallery) -> Context | None:
    if not results.staged:
        return None
    rates = _common_rates(results)
    return {
        "picture": gallery.draw(transitions, results),
        "common": list(zip(results.staged, rates, strict=True)),
        "seconds": rates[0]["tolerance"] * EPOCH_S,
        "chapters": [_chapter(device) for device in results.staged],
    }


def _common_rates(results: Results) -> list[Row]:
    scheme = results.common_scheme
    return [device.rows("transitions", scheme=scheme)[0] for device in results.staged]


def _chapter(device: Device) -> Context:
    cells = device.rows("lmi_table", scheme=device.scheme)
    stages = [stage.name for stage in SCHEMES[device.scheme].stages]
    return {
        "device": device,
        "rates": device.rows("transitions"),
        "stages": stages,
        "changes": [*(f"{start}>{to}" for start, to in permutations(stages, 2)), "none"],
        "cells": {(cell["reference_change"], cell["device_change"]): cell for cell in cells},
    }


def transitions(axes: Axes, results: Results) -> Caption:
    """The share of changes of stage that both sides make within the tolerance, beside chance."""
    rates = _common_rates(results)
    dots = [
        dot(device.name, device.number, row, "rate_tolerant", 100)
        for device, row in zip(results.staged, rates, strict=True)
    ]
    draw_dots(axes, dots, f"Matched within {rates[0]['tolerance'] * EPOCH_S} s (%)")
    axes.plot([100 * row["chance_tolerant"] for row in rates], range(len(rates)), "|", c=INK, ms=9)
    axes.set_xlim(0, 100)
    subtitle = f"In {scheme_title(results.common_scheme)}; the stroke is chance"
    return Caption("transitions", layout_for(dots, 4.4), "Changes of stage", subtitle)
