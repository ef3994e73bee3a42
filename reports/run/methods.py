"""What the methods paragraph may say: only what this run did."""

from ...metrics.measures import MEASURES
from ...metrics.stages import EPOCH_S
from ..figures import Gallery
from ..results import Context, Device, Results, where
from .study import sources


def context(results: Results, gallery: Gallery) -> Context | None:
    agreement, usable = results.table("agreement"), results.staged
    if agreement.empty:
        return None
    measured = set(agreement["measure"])
    return {
        "epoch_s": EPOCH_S,
        "options": results.about["options"],
        "devices": usable,
        "schemes": _by_scheme(usable),
        "sources": sources(results),
        "gaps": "agreement_as_reported" in results.tables
        and any((device.included["coverage"] < 1).any() for device in usable),
        "size": results.size,
        **(_reference(results) if usable else {}),
        "outside": any((device.included["outside_min"] > 0).any() for device in usable),
        "fitted": any(device.fitted_nights for device in usable),
        "shifted": any((device.included["shift_s"] != 0).any() for device in usable),
        "repeated": bool((agreement["subjects"] < agreement["n"]).any()),
        "intervals": set(agreement["interval"].dropna()),
        "tests": set(agreement["test"].dropna()),
        "has_icc": bool(agreement["icc"].notna().any()),
        "has_tost": bool(agreement["tost_p"].notna().any()),
        "has_log_limits": bool(agreement["log_slope"].notna().any()),
        "has_trends": "trends" in results.tables,
        "definitions": {name: each for name, each in MEASURES.items() if name in measured},
    }


def _by_scheme(devices: list[Device]) -> dict[tuple[str, bool], list[str]]:
    labels: dict[tuple[str, bool], list[str]] = {}
    for device in devices:
        key = device.about["scheme"], device.about["scheme_stated"]
        labels.setdefault(key, []).append(device.label)
    return labels


def _reference(results: Results) -> Context:
    nights = results.table("reference_nights")
    included = where(results.table("nights"), status="included")["night"]
    used = nights[nights["night"].isin(included)]
    return {
        "nights": len(used),
        "lights_known": int(used["lights_known"].sum()),
        "consensus": bool((used["scorers"] > 1).any()),
    }
