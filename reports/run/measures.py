"""The measures of whole nights: Bland-Altman plots, bias and limits, correlations and tests."""

from ..figures import Gallery
from ..formatting import missing
from ..results import Cohort, Context, Device, Results
from . import bland_altman


def context(results: Results, gallery: Gallery) -> Context | None:
    devices = [device for device in results.devices if device.usable]
    if not devices:
        return None
    chapters = [_chapter(device, gallery) for device in devices]
    # The section shows each device's first plot, or a single device's first two.
    first = 1 if len(devices) > 1 else 2
    pictures = [picture for own in chapters for picture in own["against_mean"][:first]]
    return {
        "pictures": pictures,
        "chapters": [own | {"against_mean": own["against_mean"][first:]} for own in chapters],
        "explorable": bool(results.listed_nights),
    }


def _chapter(device: Device, gallery: Gallery) -> Context:
    # Both sides share the time in bed, so its perfect agreement would say nothing of the device.
    shared = "TIB" if device.schemes else None
    compared = [row for name, row in device.cohort.measures.items() if name != shared]
    reported = Cohort(device.rows("agreement_as_reported"), [], device.scheme)
    biases = {name: reported.difference(name, "bias").value for name in reported.measures}
    differs = any(device.cohort.difference(name, "bias").value != biases[name] for name in biases)
    return bland_altman.plots(device, gallery) | {
        "device": device,
        "time_in_bed": device.cohort.measures.get(shared),
        "measures": compared,
        "margins": [row for row in compared if not missing(row["margin"])],
        "as_reported": reported if reported.measures else None,
        "reported_differs": differs,
    }
