import pytest

from somnobench.adapters.stages.gridding import own_grid
from somnobench.metrics.stages import Stage


class Night:
    """The one recording of a reading, in terms that are easy to write down."""

    def __init__(self, reading):
        (recording,) = reading.recordings
        assert not recording.sleep_period
        self.format = reading.format.name
        self.start = recording.start
        self.lights = recording.lights_off, recording.lights_on
        self.events = recording.events
        stages = own_grid(recording.spans).stage if len(recording.spans) else []
        self.stages = " ".join(Stage(stage).name for stage in stages).replace("UNSCORED", "?")
        self.notes, self.warnings = (
            " ".join(note.message for note in reading.notes if note.level == level)
            for level in ("note", "warning")
        )


@pytest.fixture
def night(read_content):
    """night(text or bytes, **options) reads a file that holds one recording."""
    return lambda content, **options: Night(read_content(content, **options))
