"""Which columns of a log are its clocks, which name the board, and which are the channels."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from ...metrics.arrays import FloatArray, IntArray
from ..errors import listed, quoted
from ..source import Source
from ..values.dates import split_stamp
from . import names as vocabulary
from .gravity import shows_gravity
from .log import Log
from .names import BOARD, COUNTER, OTHER, SENSOR, TIME, TOTAL, VALUE, axis_of, says

Rows = IntArray | slice

_PROBE_ROWS = 4000
_MOST_BOARDS = 256
_SURELY_TIME = frozenset({"time", "timestamp", "millis", "micros"})


@dataclass(frozen=True)
class Clocks:
    times: list[int]  # columns of numbers or of clock readings
    counters: list[int]
    date: int | None  # where it has a column of its own


def find_boards(source: Source, log: Log) -> tuple[dict[str, Rows], list[int]]:
    """The rows of each board or sensor, and the columns that name them."""
    columns = [at for at in range(len(log.names)) if _names_boards(log, at)]
    if not columns or len(log.numbers.keys() - columns) == 0:
        return {"": slice(None)}, []
    code, labels = np.zeros(len(log.lines), dtype=np.int64), []
    for at in columns:
        index, distinct = _coded(log, at)
        code = code * len(distinct) + index
        labels.append((index, distinct))
    order = np.argsort(code, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(code[order])) + 1)
    least = min(max(map(len, groups)) / 100, 10)
    boards: dict[str, Rows] = {}
    strays = 0
    for rows in groups:
        parts = [distinct[index[rows[0]]] for index, distinct in labels]
        if len(rows) > least and all(parts):
            boards[":".join(parts)] = rows
        else:
            strays += len(rows)
    if not 0 < len(boards) <= _MOST_BOARDS:
        raise source.error(
            f"{listed(map(log.label, columns))} names {len(boards)} boards or sensors.",
            f"A log can hold 1 to {_MOST_BOARDS}. Rename the column if it means something else.",
        )
    if strays:
        source.note(f"Left out {strays:,} rows with a missing or damaged board or sensor id.")
    return boards, columns


def _coded(log: Log, column: int) -> tuple[IntArray, list[str]]:
    if column in log.numbers:
        ids, index = np.unique(log.numbers[column], return_inverse=True)
        return index, [f"{each:.0f}" if np.isfinite(each) else "" for each in ids]
    trimmed = pc.utf8_trim_whitespace(log.texts[column].fill_null(""))
    coded = trimmed.combine_chunks().dictionary_encode()
    return coded.indices.to_numpy().astype(np.int64), coded.dictionary.to_pylist()


def _names_boards(log: Log, column: int) -> bool:
    name = log.names[column]
    whole_name = set(vocabulary.words(name))
    if column in log.texts:
        cells = log.texts[column][:_PROBE_ROWS].to_pylist()
        if _clock_share(log, column) > 0.5 or not any(cells):
            return False
        codes = np.unique([cell or "" for cell in cells], return_inverse=True)[1]
        return says(name, BOARD | SENSOR) or (not says(name, OTHER) and _take_turns(codes))
    ids = log.numbers[column][:_PROBE_ROWS]
    ids = ids[np.isfinite(ids)]
    if not len(ids) or (ids % 1).any() or len(np.unique(ids)) > min(_MOST_BOARDS, len(ids) / 3):
        return False
    if not name:
        return column < 3 and _take_turns(ids)
    if not whole_name <= BOARD | SENSOR | {"no", "nr", "number", "index", "fsr"}:
        return False
    beside_values = any(says(other, VALUE) for other in log.names if other != name)
    return says(name, BOARD) or (says(name, SENSOR) and (beside_values or _take_turns(ids)))


def _take_turns(ids: FloatArray | IntArray) -> bool:
    count = int(np.count_nonzero(np.unique(ids, return_counts=True)[1] > len(ids) / 100))
    if not 2 <= count <= min(64, len(ids) / 4):
        return False
    return bool((ids[1:] != ids[:-1]).mean() > 0.8 and (ids[count:] == ids[:-count]).mean() > 0.7)


def _clock_share(log: Log, column: int, *, dates: bool = False) -> float:
    """The share of a column's first cells that are clock readings, or with `dates` bare dates."""
    cells = [(cell or "").strip() for cell in log.texts[column][:40].to_pylist()]
    stamps = [(cell, split_stamp(cell)) for cell in cells]
    found = [stamp is not None and (stamp.date == cell or not dates) for cell, stamp in stamps]
    return sum(found) / max(len(found), 1)


def find_clocks(source: Source, log: Log, kind: str, rows: Rows, taken: list[int]) -> Clocks:
    """`rows` are those of one board, since each may have a clock of its own."""
    date = next((at for at in log.texts if _clock_share(log, at, dates=True) > 0.5), None)
    times = [at for at in log.texts if at != date and _clock_share(log, at) > 0.5]
    counters = []
    free = [at for at in log.numbers if at not in taken]
    labels = [log.label(at) for at in range(len(log.names))]
    chosen = source.options.channels or []
    for at in free:
        name, probe = log.names[at], _probe(log.numbers[at], rows)
        if len(free) == 1 or axis_of(name):
            continue
        if says(name, TIME) and _advances(probe, steadily=False):
            times.append(at)
        elif (
            labels[at] in chosen
            or str(at + 1) in chosen
            or (vocabulary.is_known(name) and not says(name, COUNTER | {"id"}))
        ):
            continue
        elif (np.diff(probe) == 1).sum() > 0.7 * len(probe) or (
            says(name, COUNTER) and _advances(probe, steadily=False)
        ):
            counters.append(at)
        elif _advances(probe, steadily=True) and (kind != "accelerometer" or len(free) != 3):
            times.append(at)
    named = [at for at in times if says(log.names[at], TIME) or at in log.texts]
    if any(at in log.numbers for at in named):
        times = named
    stated = source.options.time_column
    if stated is not None and stated.lower() != "none":
        at = vocabulary.position_of(source, stated, labels, "time_column")
        return Clocks([at], [other for other in counters + times if other != at], date)
    for at in free if not times else []:
        if says(log.names[at], _SURELY_TIME) and not stated:
            raise source.error(
                f"the times in {quoted(log.names[at])} do not advance.",
                'Name the right `time_column`, or set time_column = "none" and `rate_hz`.',
            )
    return Clocks(times, counters, date)


def _probe(values: FloatArray, rows: Rows) -> FloatArray:
    """Neighbouring values from the middle of a column."""
    own = values[rows]
    middle = own[max(len(own) - _PROBE_ROWS, 0) // 2 :][:_PROBE_ROWS]
    return middle[np.isfinite(middle)]


def _advances(values: FloatArray, *, steadily: bool) -> bool:
    if len(values) < 2:
        return False
    if not steadily:  # the name says the rest, so the rows may be in any order
        return bool(values.min() < values.max()) and (
            len(np.unique(values)) > len(values) / 2 or (np.diff(values) >= 0).mean() > 0.8
        )
    lag = max(len(values) // 16, 1)
    low, high = np.quantile(values[lag:] - values[:-lag], [0.25, 0.75])
    return bool((np.diff(values) >= 0).mean() > 0.9 and low > 0 and high < 2.1 * low)


def find_channels(source: Source, log: Log, kind: str, taken: list[int], chosen: bool) -> list[int]:
    """The columns to read: those `chosen` by the option `channels`, or else those of the kind."""
    labels = [log.label(at) for at in range(len(log.names))]

    def flat(at: int) -> bool:
        values = log.numbers.get(at, np.empty(0))
        return not len(values) or not np.fmax.reduce(values) > np.fmin.reduce(values)

    if chosen:
        columns = vocabulary.chosen_channels(source, labels, flat)
        for at in columns:
            if at in taken or at not in log.numbers:
                raise source.error(
                    f"{quoted(labels[at])} holds times, ids or text, and no signal.",
                    "Correct `channels`. Columns are counted from 1.",
                )
        return columns
    _check_unread(source, log, kind, taken)
    numeric = [at for at in log.numbers if at not in taken and not _is_empty(log.numbers[at])]
    free = [at for at in numeric if not says(log.names[at], TIME) or axis_of(log.names[at])]
    if not free:
        raise source.error("has no column of values.", "Check `format` and `time_column`.")
    if kind == "accelerometer":
        columns = _axes(source, log, free)
    elif kind not in ("ecg", "belt"):
        columns = _sensors(source, log, free)
    elif len(free) == 1:
        columns = free
    else:
        own = [labels[at] for at in free]
        columns = [free[vocabulary.reference_channel(source, kind, own, lambda at: flat(free[at]))]]
    if left := [labels[at] for at in numeric if at not in columns]:
        read = listed(labels[at] for at in columns)
        source.note(f"Read {read}; left out {listed(left)}. See `channels`.")
    return columns


def _check_unread(source: Source, log: Log, kind: str, taken: list[int]) -> None:
    """No column that is named like a time or a channel is passed over in silence."""
    for at, name in enumerate(log.names):
        if at in log.texts and at not in taken:
            cell = quoted(log.texts[at][0].as_py())
            if says(name, _SURELY_TIME) and not taken and not source.options.time_column:
                raise source.error(
                    f"{cell} in {quoted(name)} is not a time.",
                    'Write plain numbers or ISO times, or set time_column = "none" and `rate_hz`.',
                    line=int(log.lines[0]),
                )
            if kind == "accelerometer" and axis_of(name):
                raise source.error(
                    f"{cell} in {quoted(name)} is not a number.",
                    "Write plain numbers.",
                    line=int(log.lines[0]),
                )
            if not says(name, OTHER | TIME):
                source.note(f"Left out {log.label(at)}, which holds text such as {cell}.")
        elif name and at in log.numbers and _is_empty(log.numbers[at]) and not says(name, OTHER):
            source.warn(f"Left out {name}, which is empty.")


def _is_empty(values: FloatArray) -> bool:
    return bool(np.isnan(values[0]) and np.isnan(values).all())


def _sensors(source: Source, log: Log, free: list[int]) -> list[int]:
    own = [at for at in free if not says(log.names[at], OTHER)]
    single = [at for at in own if not says(log.names[at], TOTAL) and not axis_of(log.names[at])]
    if not own:
        raise source.error(
            f"has no column of pressures, only {listed(map(log.label, free))}.",
            "Check `format`, or name the sensors with `channels`.",
        )
    return single or own


def _axes(source: Source, log: Log, free: list[int]) -> list[int]:
    if axes := vocabulary.axes_among(source, [log.names[at] for at in free]):
        return [free[at] for at in axes]
    free = [at for at in free if not says(log.names[at], OTHER | TOTAL)]
    if 0 < len(free) <= 3:
        return free
    stride = 1 + len(log.lines) // _PROBE_ROWS
    probe = np.array([log.numbers[at][::stride] for at in free]).T
    probe = probe[np.isfinite(probe).all(axis=1)] if free else probe
    if len(free) == 4 and np.allclose(np.linalg.norm(probe[:, :3], axis=1), probe[:, 3], 0.02):
        return free[:3]
    fitting = [at for at in range(len(free) - 2) if shows_gravity(probe[:, at : at + 3])]
    if not fitting:
        raise source.error(
            "its columns do not tell which are x, y and z.",
            "Give their names or numbers, for example channels = [2, 3, 4].",
        )
    if len(fitting) > 1:
        source.warn("The first three columns that show gravity are taken as x, y and z.")
    return free[fitting[0] :][:3]
