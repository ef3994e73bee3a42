"""Embla RemLogic's event export."""

import re

from ..format import Format
from ..recording import Recording
from ..source import Source
from .event_table import event_recordings, has_event_table, read_event_table, recording_date

_TITLE = re.compile(r'^[ "]*RemLogic Event Export', re.IGNORECASE | re.MULTILINE)


def detect(source: Source) -> bool:
    return _TITLE.search(source.head[:500]) is not None or has_event_table(source)


def read(source: Source) -> list[Recording]:
    table = read_event_table(source)
    return event_recordings(table, recording_date(table, "dmy"))


FORMAT = Format("remlogic", "Embla RemLogic event export", detect, read)
