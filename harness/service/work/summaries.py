"""What the pages show of a run without opening it. Every figure is copied from its tables."""

import hashlib
import math
from itertools import islice
from typing import Any

import pandas as pd

from ....metrics.agreement import quoted_bounds
from ....metrics.measures import MEASURES
from ....reports.results import MAIN_MEASURES, rows, where
from ...findings import findings_table
from ...gates.doubts import doubts_of, open_doubts
from ...gates.runs import clock_was_fitted, devices_of, table_of
from ...store import epochs as stored
from ...store.run import Run
from ...store.tables import records

_MOST_NOTES, _MOST_NAMED, _MOST_GIVEN = 20, 12, 3


def summarise(run: Run, device: str | None, version: str | None) -> dict[str, Any]:
    names = devices_of(run)
    reference = _reference_digest(run)
    return {
        "simulated": run.about["simulated"],
        **({"named": names[0]} if device and len(names) == 1 and device != names[0] else {}),
        **recognised(run.tables["inputs"], run.tables["notes"]),
        "findings": records(
            run.tables["findings"] if "findings" in run.tables else findings_table(run)
        ),
        "doubts": records(doubts_of(run)),
        "open_doubts": len(open_doubts(run)),
        "results": [
            {
                "device": device if device and len(names) == 1 else name,
                "version": version
                if version and (len(names) == 1 or device in (None, name))
                else _version(run, name),
                "metrics": _metrics(run, name) | {"reference": reference},
            }
            for name in names
        ],
    }


def _version(run: Run, device: str) -> str | None:
    return run.about["devices"].get(device, {}).get("options", {}).get("version")


def recognised(inputs: pd.DataFrame, notes: pd.DataFrame) -> dict[str, Any]:
    kinds = inputs.fillna({"source": "", "format": "unreadable"}).groupby(["source", "format"])
    same = notes.groupby(["level", "source", "message"], sort=False, dropna=False)
    return {
        "inputs": records(
            kinds.agg(files=("file", "nunique"), example=("file", "first")).reset_index()
        ),
        "notes": [
            records(own[["level", "source", "message"]].head(1))[0] | _where(own)
            for _, own in islice(same, _MOST_NOTES)
        ],
        "more_notes": max(same.ngroups - _MOST_NOTES, 0),
    }


def _where(notes: pd.DataFrame) -> dict[str, Any]:
    nights, files = (list(notes[key].dropna().unique()) for key in ("night", "file"))
    return {
        "nights": nights[:_MOST_NAMED],
        "files": [] if nights else files[:_MOST_NAMED],
        "more": max(len(nights or files) - _MOST_NAMED, 0),
    }


def _reference_digest(run: Run) -> str | None:
    """Equal for runs on the same nights with the same reference stages."""
    if "confusion" not in run.tables:
        return None
    nights = stored.scored_references(run).sort_index()
    return hashlib.sha256(nights.to_csv().encode()).hexdigest()[:16]


def _metrics(run: Run, device: str) -> dict[str, Any]:
    nights = where(table_of(run, "nights"), device=device)
    epochs = where(table_of(run, "epoch_agreement"), device=device, stage="ALL", aggregate="pooled")
    scheme = epochs["scheme"].iloc[0] if len(epochs) else None
    estimates = {
        row["metric"]: _estimate(row["value"], row["low"], row["high"])
        for row in rows(where(epochs, scheme=scheme))
        if row["metric"] in ("kappa", "accuracy")
    }
    measures = rows(where(table_of(run, "agreement"), device=device))
    main = [row for row in measures if row["measure"] in MAIN_MEASURES]
    # Nightly values may be of anything, such as the AHI alone.
    given = [row for row in measures if row["measure"] not in MEASURES]
    for row in main + given[:_MOST_GIVEN] or measures[:_MOST_GIVEN]:
        estimates[f"{row['measure']}.bias"] = _estimate(row["bias"], *quoted_bounds(row, "bias"))
    for row in rows(where(table_of(run, "calibration"), device=device, stage="ALL")):
        for name in ("brier", "ece"):
            estimates[name] = _estimate(row[name], row[f"{name}_low"], row[f"{name}_high"])
    return {
        "nights": len(nights),
        "included": len(where(nights, status="included")),
        "scheme": scheme,
        "clock_fitted": clock_was_fitted(run, device),
        "estimates": estimates | _rates(where(table_of(run, "vitals"), device=device)),
    }


def _rates(vitals: pd.DataFrame) -> dict[str, dict[str, float | None]]:
    """A signal's first row covers all windows, against the study's first reference for it."""
    overall = rows(vitals.drop_duplicates("signal")) if len(vitals) else []
    return {
        f"{row['signal']}.{name}": _estimate(row[name], row[f"{name}_low"], row[f"{name}_high"])
        for row in overall
        for name in ("mae", "coverage")
    }


def _estimate(*numbers: float) -> dict[str, float | None]:
    finite = (float(n) if math.isfinite(n) else None for n in numbers)
    return dict(zip(("value", "low", "high"), finite, strict=True))
