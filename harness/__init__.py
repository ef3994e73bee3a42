"""The Python interface: see docs/python.md. Modules below this one are internal."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..adapters.errors import InputError
    from .gates.certificate import certify
    from .gates.comparison import compare
    from .pipeline import validate
    from .run import Run

__all__ = ["InputError", "Run", "certify", "compare", "validate"]

# Imported on first use, so that the command line's help and the pytest plugin start quickly.
_HOMES = {
    "InputError": "..adapters.errors",
    "Run": ".run",
    "certify": ".gates.certificate",
    "compare": ".gates.comparison",
    "validate": ".pipeline",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
