"""Results of reading and signal processing, kept between runs into one folder."""

import hashlib
import io
import pickle
import sys
from dataclasses import is_dataclass
from enum import Enum
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points, version
from pathlib import Path
from typing import Any, cast
from zoneinfo import ZoneInfo

from ...adapters.registry import ENTRY_POINT_GROUP
from ...adapters.values.zones import find_zone

_PLAIN = {
    "numpy": {"ndarray", "dtype"},
    "numpy._core.multiarray": {"_reconstruct", "scalar"},
    "numpy._core.numeric": {"_frombuffer"},
    "datetime": {"date", "time", "datetime", "timedelta", "timezone"},
    "builtins": {"range", "slice"},
    find_zone.__module__: {"find_zone"},
}


@cache
def code_version() -> str:
    """Changes with any code that a cached result could depend on, released or not."""
    digest = hashlib.sha256(f"{version('numpy')} {version('scipy')} {version('tzdata')}".encode())
    packages = [
        import_module(f"...{name}", __package__) for name in ("adapters", "metrics", "harness")
    ]
    everything = (path for own in packages for path in sorted(Path(own.__path__[0]).rglob("*.*")))
    files = [path for path in everything if path.suffix in (".py", ".toml")]
    for point in entry_points(group=ENTRY_POINT_GROUP):
        digest.update(f"{point.value} {point.dist and point.dist.version}".encode())
        files.append(Path(import_module(point.module).__file__ or ""))
    for path in files:
        digest.update(path.read_bytes())
    return digest.hexdigest()


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        return (find_zone, (value.key,)) if isinstance(value, ZoneInfo) else NotImplemented


class _Unpickler(pickle.Unpickler):
    """Builds arrays, times and our own records only: a run folder may come from anyone."""

    def find_class(self, module: str, name: str) -> Any:
        if name in _PLAIN.get(module, ()):
            return super().find_class(module, name)
        if module.startswith(
            ("somnobench.adapters.", "somnobench.metrics.", "somnobench.harness.")
        ):
            found = vars(sys.modules.get(module) or import_module(module)).get(name)
            ours = isinstance(found, type) and found.__module__ == module
            if ours and (is_dataclass(found) or issubclass(cast(type, found), tuple | Enum)):
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is no plain data")


class Cache:
    """Values by key. An entry that is damaged, or holds anything but data, counts as absent."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._used: set[str] = set()

    def get(self, key: str) -> Any:
        try:
            content = (self.folder / key).read_bytes()
            if hashlib.sha256(content[32:]).digest() != content[:32]:
                return None
            value = _Unpickler(io.BytesIO(content[32:])).load()
        except Exception:  # unpickling can fail in any way
            return None
        self._used.add(key)
        return value

    def put(self, key: str, value: object) -> None:
        buffer = io.BytesIO()
        _Pickler(buffer, protocol=5).dump(value)
        self.folder.mkdir(exist_ok=True)
        (self.folder / key).write_bytes(
            hashlib.sha256(buffer.getbuffer()).digest() + buffer.getvalue()
        )
        self._used.add(key)

    def prune(self) -> None:
        """Drop what this run did not need."""
        for path in self.folder.glob("*"):
            if path.name not in self._used and path.is_file():
                path.unlink()
