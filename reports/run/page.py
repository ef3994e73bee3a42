"""The validation report: which sections it has, and in what order."""

from collections.abc import Callable
from pathlib import Path

from ..figures import Gallery
from ..pages import Section, render
from ..results import Context, Device, Results
from . import (
    answer,
    bed_nights,
    bland_altman,
    epochs,
    groupings,
    home,
    hypnograms,
    measures,
    methods,
    multiscale,
    nights,
    notes,
    parity,
    provenance,
    questionnaire,
    ranking,
    scorers,
    subgroups,
    transitions,
    vitals,
)

# By the name of the template. A section whose context is None is left out.
DEVICE_SECTIONS: dict[str, tuple[str, Callable[[Device, Gallery], Context | None]]] = {
    "nights": ("Nights", nights.context),
    "measures": ("Sleep measures", measures.context),
    "bland_altman": ("Bland-Altman plots", bland_altman.context),
    "epochs": ("Epoch by epoch", epochs.context),
    "transitions": ("Stage transitions", transitions.context),
    "subgroups": ("Subgroups", subgroups.context),
    "hypnograms": ("Hypnograms", hypnograms.context),
}
StudyContext = Callable[[Results, Gallery], Context | None]
StudySections = dict[str, tuple[str, StudyContext]]


def _of_staging(build: StudyContext) -> StudyContext:
    return lambda results, gallery: build(results, gallery) if results.devices else None


OPENING_SECTIONS: StudySections = {
    "ranking": ("Ranking", ranking.context),
    "parity": ("Human parity", parity.context),
}
STUDY_SECTIONS: StudySections = {
    "questionnaire": ("Questionnaire", questionnaire.context),
    "home": ("Nights", home.context),
    "bed_nights": ("Presence and movement in bed", bed_nights.context),
    "multiscale": ("Multi-scale analysis of motion", multiscale.context),
    "vitals": ("Heart and breathing rate", vitals.context),
    "scorers": ("Agreement among the scorers", scorers.context),
    "groupings": ("What the labels stand for", groupings.context),
    "methods": ("Methods", _of_staging(methods.context)),
    "notes": ("Warnings and notes", notes.context),
    "provenance": ("Provenance", provenance.context),
}


def write_validation_report(
    results: Results,
    folder: Path,
    progress: Callable[[str, int, int], None],
    formats: tuple[str, ...] = (),
) -> None:
    """Write report.html and figures/ into a folder, the figures as SVG and in `formats`."""
    gallery = Gallery(folder / "figures", results.about["simulated"], formats)
    chapters = []
    for done, device in enumerate(results.devices):
        progress("Writing the report", done, len(results.devices))
        chapters.append((device, _device_sections(device, gallery)))
    page = render(
        "validation.html",
        title=results.about["name"],
        simulated=results.about["simulated"],
        about=results.about,
        answer=render("answer.html", **answer.context(results)),
        chapters=chapters,
        opening=_study_sections(OPENING_SECTIONS, results, gallery),
        closing=_study_sections(STUDY_SECTIONS, results, gallery),
    )
    (folder / "report.html").write_text(page, encoding="utf-8", newline="\n")


def _device_sections(device: Device, gallery: Gallery) -> list[Section]:
    return [
        Section(f"{name}-{device.number}", title, render(f"{name}.html", device=device, **context))
        for name, (title, build) in DEVICE_SECTIONS.items()
        if (device.usable or name == "nights") and (context := build(device, gallery)) is not None
    ]


def _study_sections(sections: StudySections, results: Results, gallery: Gallery) -> list[Section]:
    return [
        Section(name, title, render(f"{name}.html", about=results.about, **context))
        for name, (title, build) in sections.items()
        if (context := build(results, gallery)) is not None
    ]
