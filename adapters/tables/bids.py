"""BIDS events.tsv, with its codes taken from the JSON sidecar that applies to it."""

import re
from collections.abc import Iterator
from typing import Any

from ...metrics.stages import UNSCORED, Stage
from ..cells.archives import related_source
from ..cells.delimited import head_rows, header_with
from ..cells.table import Column
from ..errors import quoted
from ..format import Format
from ..recording import Recording
from ..source import Source
from ..values.labels import Codes, code_key, name_key, stage_of_word
from .general import NightRows, chosen_column
from .layout import Layout
from .loading import load_table

_is_header = header_with("onset", "duration")
_LEVELS_ABOVE = 3  # from sub-*/ses-*/eeg up to the data set's root


def detect(source: Source) -> bool:
    return any(_is_header(row.cells) for row in head_rows(source, 30))


def read(source: Source) -> list[Recording]:
    table = load_table(source)
    layout = Layout.of(table)
    column = chosen_column(table, layout, {})
    codes = {} if source.options.codes is not None else _sidecar_codes(source, column)
    return NightRows(table, layout).recordings(column, codes, periods=False)


def _sidecar_codes(source: Source, column: Column) -> Codes:
    for sidecar in _sidecars(source):
        levels = _entry(_entry(sidecar.json, column.name), "Levels")
        if not isinstance(levels, dict):
            continue
        codes: dict[str, Stage] = {}
        for code, meaning in levels.items():
            text = str(_entry(meaning, "Description") or meaning)
            # 'A' is the artefact class of the scoring software that such data sets come from.
            stage = UNSCORED if text == "A" else _stage_in(text)
            if stage is not None:
                # MATLAB cannot write a key that begins with a digit and makes 's1' or 'x1' of it.
                bare = re.sub(r"^[sx](?=\d+$)", "", code)
                codes[code_key(code if code in column.values else bare)] = stage
        if codes:
            source.note(f"Codes are taken from the sidecar {quoted(sidecar.file_name, 200)}.")
        return codes
    return {}


def _stage_in(description: str) -> Stage | None:
    """The stage in 'N2' or in 'N2 (light sleep)'."""
    lead = re.split(r"[(:,]| - ", description)[0]
    return stage_of_word(lead) if lead.strip() else None


def _entry(content: Any, key: str) -> Any:
    if not isinstance(content, dict):
        return None
    return next((value for name, value in content.items() if name_key(name) == name_key(key)), None)


def _entities(file_name: str) -> set[str]:
    return set(file_name.lower().partition(".")[0].split("_"))


def _sidecars(source: Source) -> Iterator[Source]:
    """The sidecars that apply by BIDS' inheritance principle, the nearest and most exact first."""
    own = _entities(source.file_name)

    def applying(names: list[str]) -> list[str]:
        fitting = [n for n in names if n.lower().endswith(".json") and _entities(n) <= own]
        return sorted(fitting, key=lambda name: (-len(_entities(name)), name))

    if source.path is None:
        neighbours = {other.file_name: other for other in source.neighbours()}
        yield from (neighbours[name] for name in applying(list(neighbours)))
        return
    for folder in source.path.absolute().parents[: _LEVELS_ABOVE + 1]:
        source.consulted.add(folder)
        for name in applying([path.name for path in folder.glob("*.json")]):
            yield related_source(source, folder / name)
        if (folder / "dataset_description.json").exists():
            return


FORMAT = Format("bids", "BIDS events", detect, read)
