"""An index as a diagnosis: shares at each threshold, classes of severity, and the ROC curve."""

from matplotlib.axes import Axes

from ...metrics.diagnosis import NO_VALUE
from ..figures import GREY, Caption, Gallery, Layout, device_style, slug
from ..formatting import number
from ..results import Context, Device, Results, Row, chosen, needed, rows, where

MAX_FIGURES = 4


def context(results: Results, gallery: Gallery) -> Context | None:
    chapters = [
        _chapter(device, measure)
        for device in results.devices
        for measure in dict.fromkeys(row["measure"] for row in device.rows("diagnosis"))
    ]
    pictures = [
        picture
        for own in chapters[:MAX_FIGURES]
        for picture in gallery.attempt(
            roc, results, device=own["device"].name, measure=own["measure"]
        )
    ]
    return {"chapters": chapters, "pictures": pictures} if chapters else None


def _chapter(device: Device, measure: str) -> Context:
    thresholds = device.rows("diagnosis", measure=measure)
    classes: dict[str, list[Row]] = {}
    for row in device.rows("severity", measure=measure):
        if row["device_class"] != NO_VALUE or thresholds[0]["missing"]:
            classes.setdefault(row["reference_class"], []).append(row)
    groups = device.rows("diagnosis_by_group", measure=measure)
    return {
        "device": device,
        "measure": measure,
        "rows": thresholds,
        "classes": classes,
        "groups": groups,
    }


def roc(
    axes: Axes, results: Results, *, device: str | None = None, measure: str | None = None
) -> Caption:
    """A curve for each of the reference's thresholds, and the device's own point on it."""
    own = results.device(device, [d for d in results.devices if len(d.table("roc"))])
    measure = chosen(list(own.table("roc")["measure"].unique()), measure, "measure")
    axes.plot([0, 100], [0, 100], color=GREY, linewidth=0.6, linestyle=":")
    for place, row in enumerate(needed(own.rows("diagnosis", measure=measure), "a diagnosis"), 1):
        if points := rows(where(own.table("roc"), measure=measure, threshold=row["threshold"])):
            colour, marker = device_style(place)
            x, y = zip(
                *((100 - 100 * p["specificity"], 100 * p["sensitivity"]) for p in points),
                strict=True,
            )
            axes.plot(x, y, color=colour, linewidth=1.4, clip_on=False)
            label = f"{row['threshold']:g} or more: AUC {number(row['auc'], 2)}"
            at = 100 - 100 * row["specificity"], 100 * row["sensitivity"]
            axes.plot(
                *at, marker, color=colour, mec="w", ms=7, label=label, clip_on=False, zorder=4
            )
    axes.set(xlim=(-2, 100), ylim=(0, 102), xlabel="False alarms (%)", ylabel="Found (%)")
    axes.legend(frameon=False, fontsize=7, loc="lower right", handletextpad=0)
    stem = f"{own.number}-{slug(own.name)}-roc-{slug(measure)}"
    return Caption(stem, Layout(3.4, 3.1, left=0.58, top=0.5), f"{measure}: ROC curve", own.name)
