"""The multi-scale analysis of motion (Coluzzi et al.), for each rig."""

import pandas as pd

from ..figures import Gallery
from ..results import Context, Results, rows, where
from . import multiscale_figures as figures
from .multiscale_figures import INDEXES, REFERENCES

MAX_ROWS = 40
GROUPINGS = {"ahi_group": "AHI", "se_group": "SE (%)", "ahi_class": "AHI class"}


def context(results: Results, gallery: Gallery) -> Context | None:
    table = results.table("multiscale")
    if table.empty:
        return None
    return {
        "rigs": [_rig(str(name), results, gallery) for name in table["device"].unique()],
        "indexes": INDEXES,
        "references": REFERENCES,
        "groupings": GROUPINGS,
        "most": MAX_ROWS,
    }


def _rig(device: str, results: Results, gallery: Gallery) -> Context:
    def table(name: str) -> pd.DataFrame:
        return where(results.table(name), device=device)

    nights, trends = table("multiscale"), where(table("multiscale_trends"), index="qs")
    correlations, agreement = table("multiscale_correlations"), table("multiscale_agreement")
    pictures = [
        gallery.draw(drawing, results, device=device, reference=row["reference"])
        for row in rows(agreement)
        for drawing in (figures.scatter, figures.bland_altman)
    ]
    for drawing in (figures.durations, figures.trend):
        pictures += gallery.attempt(drawing, results, device=device)
    return {
        "name": device,
        "nights": rows(nights),
        "uncertain": int(nights["uncertain"].notna().sum()),
        "picture": gallery.draw(figures.cumulative, results, device=device),
        "pictures": pictures,
        "correlations": rows(correlations),
        "agreement": {(row["index"], row["reference"]): row for row in rows(agreement)},
        "groups": _groups(device, results),
        "tests": rows(where(table("multiscale_differences"), measure="night_duration_s")),
        "tuning": rows(table("multiscale_tuning")),
        "trends": rows(trends.dropna(subset="slope") if len(trends) else trends),
    }


def _groups(device: str, results: Results) -> list[Context]:
    """Each group's displacements at the threshold in use, and its results with SE and AHI."""

    def table(name: str, **values: object) -> pd.DataFrame:
        return where(results.table(f"{name}_by_group"), device=device, **values)

    groups = []
    for row in rows(table("displacement_summary", in_use=True)):
        own = {"group_by": row["group_by"], "group": row["group"]}
        for key, name in (("r", "multiscale_correlations"), ("bias", "multiscale_agreement")):
            row[key] = {(r["index"], r["reference"]): r for r in rows(table(name, **own))}
        groups.append(row)
    return groups
