"""The top of the report: the result in words and one table, and what qualifies it."""

from collections.abc import Callable

from ..results import MAIN_MEASURES, Context, Device, Results, where
from . import home, notes, scorers, vitals

MAX_WARNINGS = 5


def context(results: Results) -> Context:
    usable = [device for device in results.devices if device.usable]
    warnings = where(results.table("notes"), level="warning")
    messages, distinct = notes.merged(warnings, MAX_WARNINGS)
    return (_staging(results, usable) if usable else {}) | {
        "usable": usable,
        "home": home.answer(results),
        "vitals": vitals.answer(results),
        "warnings": messages,
        "more_warnings": distinct - len(messages),
    }


def _staging(results: Results, usable: list[Device]) -> Context:
    nights = [device.included["night"].reset_index(drop=True) for device in usable]
    same_scheme = len({device.scheme for device in usable}) == 1
    common = next(s for s in usable[0].schemes if all(s in each.schemes for each in usable))
    return {
        "devices": results.devices,
        "accuracy_ends": _ends(usable, lambda d: d.cohort.epoch_row("accuracy", common)["value"]),
        "bias_ends": _ends(usable, lambda d: d.cohort.measures["TST"]["bias"]),
        "common": common,
        "main_measures": MAIN_MEASURES,
        "same_scheme": same_scheme,
        "same_nights": all(each.equals(nights[0]) for each in nights),
        "aligned": [(device, moved) for device in usable if (moved := fitted_nights(device))],
        "offset": [device for device in usable if device.about["options"].get("offset_s")],
        "scorers": scorers.tally(results),
    }


def _ends(devices: list[Device], value: Callable[[Device], float]) -> tuple[Device, Device]:
    ordered = sorted(devices, key=value)
    return ordered[0], ordered[-1]


def fitted_nights(device: Device) -> int:
    """How many included nights were moved by a fitted lag, beyond any stated offset."""
    stated = device.about["options"].get("offset_s", 0)
    return int((device.included["shift_s"] != stated).sum())
