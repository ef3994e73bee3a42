"""Scores of stages, which paired tables have too."""

from ..tables.scores import MOST_CLASSES as MOST_CLASSES
from ..tables.scores import Scores as Scores
from ..tables.scores import as_probabilities as as_probabilities
from ..tables.scores import scored_recordings as scored_recordings
from ..tables.scores import several_columns as several_columns
from ..tables.scores import stages_by_codes as stages_by_codes
