"""The options `thresholds` and `method`, as the parameters of each rig's methods."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, get_args

from ...metrics.bed.accelerometer import AccelerometerParameters
from ...metrics.bed.fsr import FsrParameters
from ...metrics.bed.pressure import Method, MotionParameters
from ..errors import quoted, suggestion

_PARAMETERS: dict[str, Any] = {
    "fsr": FsrParameters,
    "pressure-bed": MotionParameters,
    "accelerometer": AccelerometerParameters,
}
MULTISCALE = ("window_s", "displacement", "min_quiet_s")  # which every rig takes
_VITALS_METHODS = ("default", "published")


def check_thresholds(values: Mapping[str, float], format: str | None) -> None:
    """Raises ValueError. Without a rig's format, the names of any rig pass."""
    known = _names(*([format] if format in _PARAMETERS else _PARAMETERS))
    for name in values:
        if name not in known:
            whose = f" of the format {format}" if format in _PARAMETERS else ""
            raise ValueError(f"{quoted(name)} is no threshold{whose}. {suggestion(name, known)}")
    if format in _PARAMETERS:
        rig_parameters(format, values, None)


def rig_parameters(
    format: str, values: Mapping[str, float], method: str | None
) -> tuple[Any, MotionParameters]:
    """Those that find sleep, and those of the multi-scale analysis."""
    methods = (*get_args(Method), *_VITALS_METHODS)
    if method not in (None, *methods):
        raise ValueError(f"unknown method {quoted(method)}. {suggestion(str(method), methods)}")
    for_motion: dict[str, Any] = {"method": method} if method in get_args(Method) else {}
    if format == "pressure-bed":
        for_motion.update(values)
        return (MotionParameters(**for_motion),) * 2
    own = {name: value for name, value in values.items() if name not in MULTISCALE}
    for_motion |= {name: value for name, value in values.items() if name in MULTISCALE}
    return _PARAMETERS[format](**own), MotionParameters(**for_motion)


def _names(*formats: str) -> list[str]:
    own = [field.name for format in formats for field in fields(_PARAMETERS[format])]
    return [name for name in dict.fromkeys([*own, *MULTISCALE]) if name != "method"]
