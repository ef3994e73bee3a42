"""Validate sleep trackers and bed sensors against polysomnography. See docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["InputError", "Run", "__version__", "certify", "compare", "pair", "read", "validate"]

if TYPE_CHECKING:
    from .adapters.memory.pairing import pair
    from .harness import InputError, Run, certify, compare, validate
    from .harness.discovery.export_table import read

    __version__: str
else:
    # Imported on first use, so that `import somnobench` and the command line start quickly.
    _HOMES = {"pair": ".adapters.memory.pairing", "read": ".harness.discovery.export_table"}

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES.get(name, ".harness"), __name__), name)

    def __dir__() -> list[str]:
        return __all__
