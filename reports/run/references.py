"""The list of references: those works that the report's text names."""

import re
import tomllib
from importlib.resources import files


def cited_in(page: str) -> list[dict[str, str]]:
    source = files(__package__) / "templates" / "references.toml"
    works = tomllib.loads(source.read_text(encoding="utf-8"))["works"]
    return [work for work in works if re.search(work["cited_as"], page)]
