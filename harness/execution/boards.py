"""Which files of a rig are one bed on one night: its boards, or one board's files in turn."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence

from ...adapters.recording import Recording
from ..study.file_patterns import Match
from ..study.study_file import RIG_FORMATS, DeviceSpec, SourceSpec

LONGEST_PAUSE_S = 2 * 3600
Files = tuple[Match, ...]


def by_name(matches: list[Match], spec: SourceSpec) -> list[Files]:
    """The files to read together, as far as their names and a stated format tell."""
    computed = isinstance(spec, DeviceSpec) and spec.is_algorithm
    boards = spec.format in RIG_FORMATS and not computed
    groups: dict[object, list[Match]] = defaultdict(list)
    for match in matches:
        groups[match[2:] if boards and match.night else match].append(match)
    return [tuple(group) for group in groups.values()]


def by_content(read: Sequence[tuple[Match, list[Recording]]]) -> list[Files]:
    """Among rig logs that were read alone, those of one night, or of one subject's same hours.

    Without either id, logs of the same hours may as well be of two beds.
    """
    owners: dict[object, list[tuple[float, float, Match]]] = defaultdict(list)
    for match, recordings in read:
        if match.night:
            owners[match[2:]].append((0, 0, match))
        elif match.subject and (hours := _hours(recordings)):
            owners[match[2:]].append((*hours, match))
    groups: list[list[Match]] = []
    for logs in owners.values():
        reach = -float("inf")
        for begin, end, match in sorted(logs, key=lambda log: log[0]):
            if begin > reach + LONGEST_PAUSE_S:
                groups.append([])
            groups[-1].append(match)
            reach = max(reach, end)
    return [tuple(group) for group in groups if len(group) > 1]


def _hours(recordings: list[Recording]) -> tuple[float, float] | None:
    moments = [
        each.start.replace(tzinfo=each.start.tzinfo or dt.UTC).timestamp() + seconds
        for each in recordings
        if each.bed and isinstance(each.start, dt.datetime)
        for seconds in (0, len(each.bed.night.state))
    ]
    return (min(moments), max(moments)) if moments else None
