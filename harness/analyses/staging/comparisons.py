"""The tables that compare a run's devices with each other and with its scorers."""

import numpy as np
import pandas as pd

from ....metrics.epochs import under_scheme
from ....metrics.groupings import stage_groupings
from ....metrics.stages import SCHEMES
from ....metrics.subjects import Subjects
from ...store import epochs as stored
from ...store.run import Run
from ...store.tables import Tables, labelled
from .parity import parity_tables
from .ranking import ranking_tables

GROUPING_NIGHTS = 200  # an exploratory search does not earn a second join of a large study


def comparison_tables(run: Run) -> Tables:
    """Those of the ranking, human parity and stage grouping tables that apply to the run."""
    if "confusion" not in run.tables:
        return {}
    known = run.about["devices"]
    devices = [d for d in run.tables["nights"]["device"].unique() if "schemes" in known.get(d, ())]
    entries = {device: (run, device) for device in devices} if len(devices) > 1 else {}
    return ranking_tables(entries) | parity_tables(run) | _grouping_tables(run)


def _grouping_tables(run: Run) -> Tables:
    schemes = stored.judged_schemes(run)
    samples = {
        device: own.iloc[np.linspace(0, len(own) - 1, min(len(own), GROUPING_NIGHTS), dtype=int)]
        for device, own in stored.included_nights(run).items()
        if device in schemes
    }
    nights = pd.concat(samples.values()).index.unique()
    tables = []
    for device, counts in stored.stage_counts(run, list(samples), nights).items():
        scheme = SCHEMES[schemes[device][0]]
        own = counts[nights.get_indexer(samples[device].index)]
        fits = under_scheme(own, scheme)[1]
        if not fits.any():
            continue
        table = stage_groupings(own[fits], scheme, Subjects.of(samples[device][fits]))
        if len(table) > 1:
            tables.append(labelled(table, device=device, scheme=scheme.name))
    return {"stage_groupings": pd.concat(tables, ignore_index=True)} if tables else {}
