"""Every sleep measure: its bias and limits, then its correlations and tests."""

from ..figures import Gallery
from ..formatting import missing
from ..results import Context, Device


def context(device: Device, gallery: Gallery) -> Context:
    # Both sides share the time in bed, so its perfect agreement would say nothing of the device.
    compared = [row for name, row in device.cohort.measures.items() if name != "TIB"]
    return {
        "time_in_bed": device.cohort.measures["TIB"],
        "measures": compared,
        "margins": [row for row in compared if not missing(row["margin"])],
    }
