"""What was studied, as the study describes it: sources, participants and the flow of nights."""

from collections.abc import Mapping
from typing import Any

from ..figures import Gallery
from ..results import Context, Results, Row
from . import nights
from .flow import flow, flows

MAX_VARIABLES = 40
_DESCRIBED = ("model", "version", "description")


def context(results: Results, gallery: Gallery) -> Context:
    about, every = results.about, flows(results)
    variables: dict[str, list[Row]] = {}
    for row in results.rows("participants"):
        variables.setdefault(row["variable"], []).append(row)
    return {
        "blinded": about.get("blinded", False),
        "protocol": about["options"].get("description"),
        "sources": sources(results),
        "flows": every,
        "lost": [
            (device, nights.context(device)["excluded"])
            for device in results.devices
            if "schemes" not in device.about and len(device.excluded)
        ],
        "pictures": [gallery.draw(flow, results, device=name) for name in every],
        "variables": dict(list(variables.items())[:MAX_VARIABLES]),
        "more_variables": max(len(variables) - MAX_VARIABLES, 0),
        "size": results.size,
    }


def sources(results: Results) -> list[Row]:
    """The references, then the devices, each with what the study says of it."""
    about, vitals = results.about, results.about.get("vitals", {})
    references = {"Reference": about["reference"]} if results.devices else {}
    references |= {f"Reference {name}": own for name, own in vitals.get("references", {}).items()}
    known = {**vitals.get("devices", {}), **about.get("home", {}), **about["devices"]}
    devices = {name: known.get(name, {}) for name in results.device_names}
    return [
        *(_source(name, own) | {"reference": True} for name, own in references.items()),
        *(_source(name, own) | {"reference": False} for name, own in devices.items()),
    ]


def _source(name: str, about: Mapping[str, Any]) -> Row:
    options = about.get("options", {})
    return {"name": name, "scheme": about.get("scheme")} | {k: options.get(k) for k in _DESCRIBED}
