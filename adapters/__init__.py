"""One file in, recordings out.

The names here are what a format plug-in needs: see docs/adding-a-format.md.
"""

from ..metrics.stages import Stage
from .errors import InputError
from .format import Format
from .recording import Recording
from .source import Source
from .stages.spans import label_rows, make_spans
from .time.times import parse_times

__all__ = [
    "Format",
    "InputError",
    "Recording",
    "Source",
    "Stage",
    "label_rows",
    "make_spans",
    "parse_times",
]
