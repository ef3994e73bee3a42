"""The figures of the multi-scale analysis."""

from itertools import cycle

import numpy as np
import pandas as pd

from ..figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    Gallery,
    Layout,
    Picture,
    fitted,
    slug,
)
from ..formatting import MINUS, missing, number
from ..results import Row, where

LAYOUT = Layout(3.4, 3.0, left=0.6, top=0.66)
MAX_CURVES = 60
STYLES = tuple(zip(cycle((BLUE, VERMILION, GREEN, ORANGE, INK)), "os^DvPX*", strict=False))


def cumulative(device: str, nights: pd.DataFrame, steps: pd.DataFrame, gallery: Gallery) -> Picture:
    drawn = nights["night"].head(MAX_CURVES)
    with gallery.figure(
        f"{slug(device)}-cumulative-histogram",
        LAYOUT,
        title="Cumulative histogram of quiet periods",
        subtitle=device,
        remark=f"{len(drawn)} of {len(nights):,} nights; dots mark the steepest rise",
    ) as (axes, picture):
        places = np.array([*range(61), 67, 76])  # DI and ABS stand apart from the minutes
        for night in drawn:
            own = where(steps, night=night)
            percent, steepest = own["percent"].to_numpy(), own["steepest"].to_numpy()
            axes.plot(places, percent, color=BLUE, linewidth=0.8, alpha=0.55)
            axes.plot(places[steepest], percent[steepest], "o", color=VERMILION, ms=3.5, zorder=3)
        axes.set_xticks([0, 15, 30, 45, 59, 67, 76], ["60", "45", "30", "15", "1", "DI", "ABS"])
        axes.set(
            ylim=(0, 102), xlabel="Periods at least this long (min)", ylabel="Share of night (%)"
        )
    return picture


def durations(device: str, summary: pd.DataFrame, gallery: Gallery) -> Picture:
    with gallery.figure(
        f"{slug(device)}-displacement-durations",
        LAYOUT,
        title="Displacements by threshold",
        subtitle=device,
        remark="Mean and SD; the dashed threshold is in use",
    ) as (axes, picture):
        thresholds, mean, sd = (summary[name] for name in ("threshold", "mean_s", "sd_s"))
        axes.errorbar(thresholds, mean, sd, fmt="o-", color=BLUE, ms=4, linewidth=1, elinewidth=0.6)
        for threshold in thresholds[summary["in_use"]]:
            axes.axvline(threshold, color=GREY, linewidth=0.8, linestyle="--")
        axes.set(xlabel="Threshold on the power of motion", ylabel="Duration (s)", ylim=(0, None))
    return picture


def scatter(
    device: str, names: tuple[str, str], pair: Row, nights: pd.DataFrame, gallery: Gallery
) -> Picture:
    index = nights["qs"] if pair["index"] == "qs" else nights["ds"] + nights["di"]
    reference, unsure = nights[pair["reference"]], nights["uncertain"].notna()
    with gallery.figure(
        f"{slug(device)}-{pair['index']}-{pair['reference']}",
        LAYOUT,
        title=" against ".join(names),
        subtitle=device,
        remark="Open circles are uncertain recordings" if unsure.any() else "",
    ) as (axes, picture):
        axes.plot(reference[~unsure], index[~unsure], "o", color=INK, ms=4, mew=0, alpha=0.7)
        axes.plot(reference[unsure], index[unsure], "o", color=VERMILION, ms=4, mfc="none")
        axes.set_xlabel(f"Reference {names[1]} ({'%' if names[1] == 'SE' else '/h'})")
        axes.set_ylabel(f"{names[0]} (%)")
    return picture


def bland_altman(
    device: str, names: tuple[str, str], row: Row, pairs: pd.DataFrame, gallery: Gallery
) -> Picture:
    bias, lower, upper = (number(row[name], 2) for name in ("bias", "loa_lower", "loa_upper"))
    with gallery.figure(
        f"{slug(device)}-bland-altman-{row['index']}-{row['reference']}",
        LAYOUT,
        title=f"Bland-Altman: {' and '.join(names)}",
        subtitle=device,
        remark=f"Bias {bias}, limits {lower} to {upper}, n = {row['n']:,}",
    ) as (axes, picture):
        for name, colour, dashes in (
            ("loa_lower", GREY, "--"),
            ("loa_upper", GREY, "--"),
            ("bias", BLUE, "-"),
        ):
            if not missing(row[name]):
                axes.axhline(row[name], color=colour, linewidth=1.1, linestyle=dashes)
        axes.plot(pairs["mean"], pairs["difference"], "o", color=INK, ms=4, mew=0, alpha=0.7)
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
        axes.set_xlabel("Mean of the two")
        axes.set_ylabel(f"{names[0]} {MINUS} {names[1]} / its maximum")
    return picture


def trend(device: str, days: pd.DataFrame, subjects: list[str], gallery: Gallery) -> Picture:
    drawn = dict(zip(subjects, STYLES, strict=False))
    with gallery.figure(
        f"{slug(device)}-quiet-sleep-trend",
        LAYOUT._replace(right=0.8),
        title="Quiet sleep from night to night",
        subtitle=device,
        remark=f"{len(drawn)} of {len(subjects):,} subjects with a trend",
    ) as (axes, picture):
        lines = []
        for subject, (colour, marker) in drawn.items():
            own = where(days, subject=subject).sort_values("day")
            lines += axes.plot(own["day"], own["qs"], marker=marker, color=colour, ms=4, lw=0.8)
        labels = [fitted(subject, 0.6) for subject in drawn]
        axes.legend(lines, labels, frameon=False, loc=(1, 0.1), handlelength=1, fontsize=7)
        axes.locator_params(axis="x", integer=True, nbins=5)
        axes.set(xlabel=f"{days['per'].iloc[0].title()}s after the first", ylabel="QS (%)")
    return picture
