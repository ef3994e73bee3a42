"""The run's record: its notes, and what it takes to repeat it."""

from ..figures import Gallery
from ..results import Context, Results
from . import notes, provenance


def context(results: Results, gallery: Gallery) -> Context:
    return {"levels": notes.by_level(results)} | provenance.facts(results)
