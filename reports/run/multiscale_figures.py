"""The figures of the multi-scale analysis."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from ..figures import BLUE, GREEN, GREY, INK, ORANGE, VERMILION, Caption, Layout, fitted, slug
from ..formatting import MINUS, missing, number
from ..results import Results, Row, chosen, needed, where

INDEXES = {"qs": "QS", "ds": "DS", "di": "DI", "ds_di": "DS + DI", "hurst": "Hurst exponent"}
REFERENCES = {"se": "SE", "ahi": "AHI", "ahi_recording": "AHI by recording hours"}
LAYOUT = Layout(3.4, 3.0, left=0.6, top=0.66)
MAX_CURVES = 60
STYLES = tuple(zip(cycle((BLUE, VERMILION, GREEN, ORANGE, INK)), "os^DvPX*", strict=False))


def _rig(results: Results, device: str | None) -> str:
    names = dict.fromkeys(row["device"] for row in results.rows("multiscale"))
    return chosen(list(names), device, "bed rig")


def _pair(results: Results, device: str, reference: str | None) -> tuple[Row, tuple[str, str]]:
    """The row of `multiscale_agreement` for a reference, and the names of its two sides."""
    pairs = {row["reference"]: row for row in results.rows("multiscale_agreement", device=device)}
    row = pairs[chosen(list(pairs), reference, "reference")]
    return row, (INDEXES[row["index"]], REFERENCES[row["reference"]])


def cumulative(axes: Axes, results: Results, *, device: str | None = None) -> Caption:
    """The share of each night in quiet periods of at least each length."""
    device = _rig(results, device)
    nights = where(results.table("multiscale"), device=device)
    steps = where(results.table("multiscale_histogram"), device=device)
    drawn = nights["night"].head(MAX_CURVES)
    places = np.array([*range(61), 67, 76])  # DI and ABS stand apart from the minutes
    for night in drawn:
        own = where(steps, night=night)
        percent, steepest = own["percent"].to_numpy(), own["steepest"].to_numpy()
        axes.plot(places, percent, color=BLUE, linewidth=0.8, alpha=0.55)
        axes.plot(places[steepest], percent[steepest], "o", color=VERMILION, ms=3.5, zorder=3)
    axes.set_xticks([0, 15, 30, 45, 59, 67, 76], ["60", "45", "30", "15", "1", "DI", "ABS"])
    axes.set(ylim=(0, 102), xlabel="Periods at least this long (min)", ylabel="Share of night (%)")
    return Caption(
        f"{slug(device)}-cumulative-histogram",
        LAYOUT,
        "Cumulative histogram of quiet periods",
        device,
        f"{len(drawn)} of {len(nights):,} nights; dots mark the steepest rise",
    )


def durations(axes: Axes, results: Results, *, device: str | None = None) -> Caption:
    """How long displacements last under each threshold."""
    device = _rig(results, device)
    summary = where(results.table("displacement_summary"), device=device)
    thresholds, mean, sd = (summary[name] for name in ("threshold", "mean_s", "sd_s"))
    axes.errorbar(thresholds, mean, sd, fmt="o-", color=BLUE, ms=4, linewidth=1, elinewidth=0.6)
    for threshold in thresholds[summary["in_use"]]:
        axes.axvline(threshold, color=GREY, linewidth=0.8, linestyle="--")
    axes.set(xlabel="Threshold on the power of motion", ylabel="Duration (s)", ylim=(0, None))
    return Caption(
        f"{slug(device)}-displacement-durations",
        LAYOUT,
        "Displacements by threshold",
        device,
        "Mean and SD; the dashed threshold is in use",
    )


def scatter(
    axes: Axes, results: Results, *, device: str | None = None, reference: str | None = None
) -> Caption:
    """An index of motion against the `reference` that it stands for: "se" or "ahi"."""
    device = _rig(results, device)
    pair, names = _pair(results, device, reference)
    nights = where(results.table("multiscale"), device=device)
    index = nights["qs"] if pair["index"] == "qs" else nights["ds"] + nights["di"]
    x, unsure = nights[pair["reference"]], nights["uncertain"].notna()
    axes.plot(x[~unsure], index[~unsure], "o", color=INK, ms=4, mew=0, alpha=0.7)
    axes.plot(x[unsure], index[unsure], "o", color=VERMILION, ms=4, mfc="none")
    axes.set_xlabel(f"Reference {names[1]} ({'%' if names[1] == 'SE' else '/h'})")
    axes.set_ylabel(f"{names[0]} (%)")
    return Caption(
        f"{slug(device)}-{pair['index']}-{pair['reference']}",
        LAYOUT,
        " against ".join(names),
        device,
        "Open circles are uncertain recordings" if unsure.any() else "",
    )


def bland_altman(
    axes: Axes, results: Results, *, device: str | None = None, reference: str | None = None
) -> Caption:
    """The differences of an index of motion from its scaled `reference`: "se" or "ahi"."""
    device = _rig(results, device)
    row, names = _pair(results, device, reference)
    pairs = where(results.table("multiscale_pairs"), device=device, reference=row["reference"])
    bias, lower, upper = (number(row[name], 2) for name in ("bias", "loa_lower", "loa_upper"))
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
    return Caption(
        f"{slug(device)}-bland-altman-{row['index']}-{row['reference']}",
        LAYOUT,
        f"Bland-Altman: {' and '.join(names)}",
        device,
        f"Bias {bias}, limits {lower} to {upper}, n = {row['n']:,}",
    )


def trend(axes: Axes, results: Results, *, device: str | None = None) -> Caption:
    """Each subject's quiet sleep from night to night."""
    device = _rig(results, device)
    trends = results.rows("multiscale_trends", device=device, index="qs")
    subjects = needed([row["subject"] for row in trends if not missing(row["slope"])], "trends")
    days = where(results.table("multiscale_days"), device=device)
    days = days.merge(results.table("multiscale")[["device", "night", "qs"]])
    drawn = dict(zip(subjects, STYLES, strict=False))
    lines = []
    for subject, (colour, marker) in drawn.items():
        own = where(days, subject=subject).sort_values("day")
        lines += axes.plot(own["day"], own["qs"], marker=marker, color=colour, ms=4, lw=0.8)
    labels = [fitted(subject, 0.6) for subject in drawn]
    axes.legend(lines, labels, frameon=False, loc=(1, 0.1), handlelength=1, fontsize=7)
    axes.locator_params(axis="x", integer=True, nbins=5)
    axes.set(xlabel=f"{days['per'].iloc[0].title()}s after the first", ylabel="QS (%)")
    return Caption(
        f"{slug(device)}-quiet-sleep-trend",
        LAYOUT._replace(right=0.8),
        "Quiet sleep from night to night",
        device,
        f"{len(drawn)} of {len(subjects):,} subjects with a trend",
    )
