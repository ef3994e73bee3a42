"""The localized mismatch index: its rates, its groups and its table."""

from itertools import permutations

from ...metrics.stages import SCHEMES
from ..figures import Gallery
from ..results import Context, Device, rows, where


def context(device: Device, gallery: Gallery) -> Context:
    cells = rows(where(device.table("lmi_table"), scheme=device.scheme))
    stages = [stage.name for stage in SCHEMES[device.scheme].stages]
    return {
        "rates": rows(device.table("transitions")),
        "stages": stages,
        "changes": [*(f"{start}>{to}" for start, to in permutations(stages, 2)), "none"],
        "cells": {(cell["reference_change"], cell["device_change"]): cell for cell in cells},
    }
