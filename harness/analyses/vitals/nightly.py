"""Each night's mean of a signal, and how well the device's means agree with the reference's."""

import pandas as pd

from ....metrics.agreement import agreement_tables
from ....metrics.subjects import Resampling, Subjects

PREFIX = "mean_"  # of a signal's nightly mean, as a measure
_KEYS = ["device", "signal", "reference"]


def nightly_agreement(nights: pd.DataFrame, resampling: Resampling) -> pd.DataFrame:
    """From rows of `night_vitals`.

    The reference's mean is that of all its windows, so a device that skips the hard ones gains
    nothing.
    """
    tables = []
    for (device, signal, reference), own in nights.groupby(_KEYS, sort=False):
        sides = own["reference_overall"].to_numpy(float), own["device_mean"].to_numpy(float)
        table = agreement_tables(
            {f"{PREFIX}{signal}": sides}, Subjects.of(own["subject"]), resampling, {}, trends=False
        ).agreement
        tables.append(
            table.assign(device=str(device), signal=str(signal), reference=str(reference))
        )
    table = pd.concat(tables, ignore_index=True)
    return table[[*_KEYS, *table.columns.drop(_KEYS)]]
