"""A night's hypnograms as a figure, with their mismatches and transitions marked."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ...metrics.arrays import StageArray
from ...metrics.stages import EPOCH_S, SCHEMES
from ..figures import BLUE, GREY, INK, PALE, VERMILION, Caption, Gallery, Layout, Picture, slug
from ..formatting import number, percent
from ..labels import LMI_GROUPS, scheme_title, stage_title
from ..results import Device, NothingToDraw, Results, Row, chosen, rows, where

HOURS = EPOCH_S / 3600
ROW_INCHES = 0.118
_TOP_DOWN = ("W", "REM", "N1", "N2", "N3", "LIGHT", "DEEP", "NREM", "SLEEP")
_GROUP_COLOURS = dict(zip(LMI_GROUPS, (BLUE, BLUE, VERMILION, VERMILION, GREY, GREY), strict=True))
Strip = tuple[str, np.ndarray, str]  # its label, the epochs that it marks, and its colour


def top_down(scheme: str) -> list[str]:
    """A scheme's stages as a hypnogram's rows."""
    return sorted((stage.name for stage in SCHEMES[scheme].stages), key=_TOP_DOWN.index)


def row_of_stage(scheme: str) -> np.ndarray:
    """For each stage's number its row, or -1 where the scheme has none for it."""
    return _row_of_class(scheme)[SCHEMES[scheme].class_index()]


def _row_of_class(scheme: str) -> np.ndarray:
    return np.array([*(top_down(scheme).index(stage.name) for stage in SCHEMES[scheme].stages), -1])


def _levels(rows: np.ndarray) -> np.ndarray:
    return np.where(rows < 0, np.nan, rows)


def worst_nights(device: Device) -> list[str]:
    """Those whose transitions were fetched, lowest kappa first."""
    scores = device.night_scores
    fetched = scores[
        scores["night"].isin([row["night"] for row in device.rows("shown_transitions")])
    ]
    return fetched.sort_values("kappa", kind="stable")["night"].tolist()


def hypnogram(
    axes: Axes, results: Results, *, device: str | None = None, night: str | None = None
) -> Caption:
    """The reference's and a device's hypnogram of one night: its worst, unless one is named."""
    own = results.device(device, results.staged)
    if night is not None and night not in worst_nights(own):
        raise NothingToDraw(f"the run has no included night {night!r} of {own.name}.")
    night = chosen(worst_nights(own), night, "night")
    (scores,) = rows(where(own.night_scores, night=night))
    scheme = scores["scheme"]
    reference, said = (_levels(_row_of_class(scheme)[side]) for side in own.classes(night, scheme))
    strips = _strips(reference, said, own.rows("shown_lmi", night=night))
    titles = [stage_title(stage, scheme) for stage in top_down(scheme)]
    lane = max(len(titles), 4) + 0.8
    height = 2 * lane + len(strips) + 0.9
    _frame(axes, len(said), height)
    _draw_lane(axes, "Reference", reference, titles, 0, INK)
    _draw_lane(axes, "Device", said, titles, lane, BLUE)
    _draw_strips(axes, strips, 2 * lane)
    return Caption(
        f"{own.number}-{slug(own.name)}-night-{slug(night)}",
        Layout(8.6, height * ROW_INCHES + 0.9, left=1.2, bottom=0.44, top=0.46),
        f"Night {night}, {own.name}",
        _summary(own, scores),
    )


def before_and_after(
    gallery: Gallery, sides: Sequence[StageArray], scheme: str, *, title: str, subtitle: str
) -> Picture:
    """The reference's, a baseline's and a candidate's hypnogram, and what the change did."""
    stages, levels = top_down(scheme), [_levels(row_of_stage(scheme)[side]) for side in sides]
    was_right, is_right = levels[1] == levels[0], levels[2] == levels[0]
    strips = {
        "Now wrong": (was_right & ~is_right, VERMILION),
        "Now right": (is_right & ~was_right, BLUE),
    }
    lane = max(len(stages), 4) + 0.8
    height = 3 * lane + len(strips) + 0.5
    layout = Layout(8.6, height * ROW_INCHES + 0.9, left=1.2, bottom=0.44, top=0.46)
    with gallery.figure(title, layout, title=title, subtitle=subtitle) as (axes, picture):
        _frame(axes, len(sides[0]), height)
        titles = [stage_title(stage, scheme) for stage in stages]
        lanes = ("Reference", INK), ("Baseline", GREY), ("Candidate", BLUE)
        for row, (name, colour) in enumerate(lanes):
            _draw_lane(axes, name, levels[row], titles, row * lane, colour)
        heights = 3 * lane + np.arange(len(strips))
        _draw_rows(axes, list(strips), heights)
        for (marked, colour), y in zip(strips.values(), heights, strict=True):
            _draw_spans(axes, marked, y - 0.36, y + 0.36, colour)
    return picture


def _frame(axes: Axes, epochs: int, height: float) -> None:
    axes.set(xlim=(0, epochs * HOURS), ylim=(height - 0.6, -0.6))
    axes.yaxis.set_visible(False)
    axes.locator_params("x", nbins=8, steps=[1, 2, 5, 10])
    axes.set_xlabel("Time in bed (h)")
    axes.spines["left"].set_visible(False)


def _summary(device: Device, night: Row) -> str:
    parts = [f"Kappa {number(night['kappa'], 2)}", f"accuracy {percent(night['accuracy'])} %"]
    for counts in device.rows("shown_transitions", night=night["night"]):
        parts.append(f"{counts['correct']:,} of {counts['either']:,} transitions correct")
    for facts in rows(where(device.included, night=night["night"])):
        if facts["shift_s"]:
            parts.append(f"shifted by {number(facts['shift_s'], signed=True)} s")
    return f"{', '.join(parts)} ({scheme_title(night['scheme'])})"


def _strips(reference: np.ndarray, own: np.ndarray, steps: list[Row]) -> list[Strip]:
    unscored = np.isnan(reference) | np.isnan(own)
    strips = [("Mismatch", (reference != own) & ~unscored, VERMILION)]
    if unscored.any():
        strips.append(("Unscored", unscored, "#9aa3ad"))
    for group, title in LMI_GROUPS.items():
        at = [step["epoch"] for step in steps if step["lmi_group"] == group]
        strips.append((title, np.isin(np.arange(len(own)), at), _GROUP_COLOURS[group]))
    return strips


def _draw_lane(
    axes: Axes, name: str, levels: np.ndarray, titles: list[str], top: float, colour: str
) -> None:
    span = max(len(titles), 4) - 1
    heights = np.linspace(top, top + span, len(titles))
    _draw_rows(axes, titles, heights)
    _side_label(axes, name, top + span / 2, colour)
    _draw_spans(axes, np.isnan(levels), top - 0.3, top + span + 0.3, PALE)
    levels = np.nan_to_num(levels, nan=-1)
    edges = np.flatnonzero(np.diff(levels, prepend=-2, append=-2))
    held = levels[edges[:-1]].astype(int)
    y = np.where(held < 0, np.nan, heights[held]).repeat(2)
    axes.add_artist(Line2D(edges.repeat(2)[1:-1] * HOURS, y, color=colour, linewidth=0.8))


def _draw_strips(axes: Axes, strips: list[Strip], top: float) -> None:
    heights = top + np.arange(len(strips))
    heights[-len(LMI_GROUPS) :] += 0.4
    _draw_rows(axes, [title for title, _, _ in strips], heights)
    _side_label(axes, "Changes", heights[-len(LMI_GROUPS) :].mean(), GREY)
    for (_, marked, colour), y in zip(strips, heights, strict=True):
        _draw_spans(axes, marked, y - 0.36, y + 0.36, colour)


def _draw_rows(axes: Axes, titles: list[str], heights: np.ndarray) -> None:
    """Labels and guides as plain artists: ticks cost several times as much."""
    across = axes.get_yaxis_transform()
    for title, y in zip(titles, heights, strict=True):
        axes.text(-0.006, y + 0.3, title, transform=across, ha="right", size=7.5, color=GREY)
    x = np.tile([0, 1, np.nan], len(heights))
    axes.add_artist(Line2D(x, heights.repeat(3), transform=across, color=PALE, lw=0.4, zorder=0))


def _side_label(axes: Axes, text: str, y: float, colour: str) -> None:
    place = axes.get_yaxis_transform()
    axes.text(
        -0.15, y, text, transform=place, rotation=90, ha="center", va="center", c=colour, size=7.5
    )


def _draw_spans(axes: Axes, marked: np.ndarray, top: float, bottom: float, colour: str) -> None:
    """All runs of marked epochs as one path."""
    start, stop = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2).T
    if len(start):
        x = np.column_stack([start, stop, stop, start]) * HOURS
        y = np.broadcast_to([top, top, bottom, bottom], x.shape)
        path = Path.make_compound_path_from_polys(np.stack([x, y], axis=-1))
        axes.add_artist(PathPatch(path, color=colour, linewidth=0.2))
