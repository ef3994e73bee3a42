"""The hypnograms that Visbrain writes: ends of bouts, a list with a description, or Elan's."""

import re
from pathlib import PurePath

import numpy as np

from ...metrics.stages import UNSCORED, Stage
from ..cells.archives import related_source
from ..errors import quoted
from ..format import Format
from ..recording import Recording
from ..source import Source
from ..stages.spans import epoch_spans, label_rows, make_spans
from ..values.labels import PRESETS, Codes, code_key, stage_of_word
from .fields import check_end, epoch_length, number

_ELAN_CODES = {**PRESETS["nsrr"], "-2": UNSCORED}
_ELAN_HEADER = ("time_base", "sampling_period", "epoch_nb", "epoch_list")
_STATED = re.compile(r'^"?\*(Duration_sec|Datafile)\b', re.MULTILINE | re.IGNORECASE)
_CODES_ONLY = re.compile(r"[-\d.\s]+")
Lines = list[tuple[int, list[str]]]


def detect(source: Source) -> bool:
    head = source.head[:1000]
    if head.lstrip().startswith(_ELAN_HEADER[0]) or _STATED.search(head):
        return True
    return bool(_CODES_ONLY.fullmatch(head.partition("\n")[2]) and _description(source))


def _description(source: Source) -> Source | None:
    name = f"{PurePath(source.file_name).stem}_description.txt"
    if source.path is None:
        return next((other for other in source.neighbours() if other.file_name == name), None)
    path = source.path.with_name(name)
    return related_source(source, path) if path.is_file() else None


def _lines(source: Source) -> Lines:
    lines = enumerate(source.text.replace('"', "").split("\n"), 1)
    split = (
        (n, re.split(r"[\s;]+|,(?!\d+\s*$)|(?<!\s\d),", text.strip(), maxsplit=1))
        for n, text in lines
    )
    return [(n, [cell.strip(",; \t") for cell in cells]) for n, cells in split if cells[0]]


def read(source: Source) -> list[Recording]:
    lines = _lines(source)
    if _STATED.search(source.head):
        return [_bouts(source, lines)]
    header = {cells[0]: cells[-1] for _, cells in lines[:4] if cells[0] in _ELAN_HEADER}
    if header:
        epoch_s = epoch_length(source, header.get("time_base", ""), at="time_base")
        recording = _listed(source, lines[len(header) :], _ELAN_CODES, epoch_s)
        if "epoch_nb" in header:
            count = number(source, header["epoch_nb"], "epoch_nb", "header")
            check_end(source, recording.spans, count * epoch_s)
        return [recording]
    description = _description(source)
    if description is None:
        raise source.error("has no description beside it.", "Add NAME_description.txt.")
    stated = {cells[0]: cells[-1] for _, cells in _lines(description)}
    epoch_s = epoch_length(description, stated.pop("time", ""), at="time")
    codes: dict[str, Stage] = {
        code_key(code): UNSCORED if (stage := stage_of_word(name)) is None else stage
        for name, code in stated.items()
    }
    source.note(f"Codes and the rows' {epoch_s:g} s are from {quoted(description.file_name, 200)}.")
    if not _CODES_ONLY.fullmatch(lines[0][1][0]):
        source.note(f"Left out the title in line {lines.pop(0)[0]}.")
    return [_listed(source, lines, codes, epoch_s)]


def _listed(source: Source, lines: Lines, codes: Codes, epoch_s: float) -> Recording:
    labels = [" ".join(cells) for _, cells in lines]
    rows = label_rows(source, labels, codes=codes, lines=[n for n, _ in lines])
    return Recording(epoch_spans(source, rows, epoch_s))


def _bouts(source: Source, lines: Lines) -> Recording:
    stated = {cells[0].lower(): cells[-1] for _, cells in lines if cells[0].startswith("*")}
    rows = [(n, c) for n, c in lines if not c[0].startswith("*") and c[0].lower() != "stage"]
    ends = np.array([number(source, cells[-1], "the end", f"line {n}") for n, cells in rows])
    labelled = label_rows(source, [cells[0] for _, cells in rows], lines=[n for n, _ in rows])
    lengths = np.diff(ends, prepend=0)
    spans = make_spans(source, ends - lengths, lengths, labelled)
    if "*duration_sec" in stated:
        check_end(source, spans, number(source, stated["*duration_sec"], "Duration_sec", "header"))
    source.note("Each row gives the time at which its stage ends.")
    return Recording(spans)


FORMAT = Format("visbrain", "Visbrain or Elan hypnogram", detect, read)
