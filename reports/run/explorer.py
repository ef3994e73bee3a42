"""The night explorer: a list of nights that needs no script, and the data that the script draws."""

import re
from typing import Any

from ...metrics.stages import EPOCH_S, SCHEMES
from ..figures import Gallery, device_mark
from ..formatting import missing, number, percent
from ..labels import scheme_title, stage_title
from ..results import Context, Device, Results, Row, rows, where
from . import hypnograms, nights

MAX_REASON = 240


def context(results: Results, gallery: Gallery) -> Context | None:
    listed = results.rows("shown_nights")
    if not listed:
        return None
    devices = [device for device in results.devices if "schemes" in device.about]
    cells = [_cells(device) for device in devices]
    table = [night | {"cells": [own.get(night["night"]) for own in cells]} for night in listed]
    return {
        "devices": devices,
        "gappy": [any(_has_gaps(cell) for cell in own.values()) for own in cells],
        "listed": table,
        "named": any(night["night"] != night["subject"] for night in listed),
        "total": len(results.table("reference_nights")),
        "typical": sum(night["typical"] for night in listed),
        "data": _data(results, devices, table),
        "accounts": [(device, nights.context(device)) for device in devices],
        "worst": [
            gallery.draw(hypnograms.hypnogram, results, device=device.name, night=night)
            for device in results.staged
            for night in hypnograms.worst_nights(device)[: None if gallery.for_print else 1]
        ],
    }


def _has_gaps(cell: Row) -> bool:
    return bool(0 < cell["coverage"] < 0.99)


def _cells(device: Device) -> dict[str, Row]:
    """What the list says of each of a device's listed nights."""
    listed, every = list(device.results.listed_nights), device.table("nights")
    cells = {row["night"]: row for row in rows(every[every["night"].isin(listed)])}
    if device.schemes:
        totals = where(device.table("measures"), measure="TST")
        for table in (device.night_scores, totals):
            for row in rows(table[table["night"].isin(listed)]):
                cells[row["night"]] |= row
    return cells


def _data(results: Results, devices: list[Device], table: list[Row]) -> dict[str, Any]:
    reference = SCHEMES[results.about["reference"]["scheme"]]
    sources: list[Row] = [{"name": "Reference", "schemes": [reference.name, *reference.coarser]}]
    sources += [
        {"name": d.name, "schemes": d.about["schemes"], **device_mark(d.number)} for d in devices
    ]
    return {
        "epochSeconds": EPOCH_S,
        "schemes": {
            name: {
                "rows": [stage_title(stage, name) for stage in hypnograms.top_down(name)],
                "rowOfStage": hypnograms.row_of_stage(name).tolist(),
            }
            for name in SCHEMES
        },
        "sources": sources,
        "nights": [
            {
                "name": night["night"],
                "stages": [
                    _runs(results.hypnograms.get((night["night"], source), ""))
                    for source in (None, *(device.name for device in devices))
                ],
                "notes": ["", *map(_note, night["cells"])],
            }
            for night in table
        ],
    }


def _runs(digits: str) -> str:
    """A letter for each run's stage, a for the first, and its length if over one."""

    def short(run: re.Match[str]) -> str:
        return chr(ord("a") + int(run[1])) + (str(len(run[0])) if len(run[0]) > 1 else "")

    return re.sub(r"(\d)\1*", short, digits)


def _note(cell: Row | None) -> str:
    if cell is None:
        return ""
    if cell["status"] != "included":
        reason = cell["reason"]
        return f"excluded: {reason[:MAX_REASON]}{'…' * (len(reason) > MAX_REASON)}"
    parts = [f"{percent(cell['accuracy'], 0)} % agree in {scheme_title(cell['scheme'])}"]
    if not missing(cell["kappa"]):
        parts.append(f"kappa {number(cell['kappa'], 2)}")
    if _has_gaps(cell):
        parts.append(f"{percent(cell['coverage'], 0)} % scored")
    if cell["shift_s"]:
        parts.append(f"shifted by {number(cell['shift_s'], signed=True)} s")
    return ", ".join(parts)
