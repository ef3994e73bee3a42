"""The small arrays in NumPy and MATLAB files, by name. Nothing is ever unpickled."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from .. import limits
from ..errors import InputError
from ..source import Source

NUMPY_MARK = b"\x93NUMPY"
MATLAB_MARK = re.compile(rb"MATLAB [57]\.\d MAT-file")
MOST_VALUES = 5_000_000  # of one array
_WIDEST = 12  # of a matrix's shorter side: more is a signal, or features
_STRUCT_DEPTH = 4


@dataclass
class Variables:
    """Vectors, and matrices with a row for each epoch."""

    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)  # with what each is
    pickled: bool = False

    def fits(self, name: str, shape: tuple[int, ...]) -> bool:
        sides = sorted(side for side in shape if side != 1)
        if not sides or not sides[0]:
            self.left_out[name] = "a single value" if not sides else "empty"
        elif len(sides) > 2 or (len(sides) == 2 and sides[0] > _WIDEST):
            self.left_out[name] = "of shape " + " x ".join(map(str, shape))
        elif math.prod(sides) > MOST_VALUES:
            self.left_out[name] = f"over {MOST_VALUES:,} values"
        return name not in self.left_out

    def add(self, name: str, array: NDArray[Any]) -> None:
        for part in array.dtype.names or ():
            self.add(part, array[part])
        if array.dtype.names or not self.fits(name, array.shape):
            return
        if array.dtype.kind not in "biufUSM":
            self.left_out[name] = "neither numbers nor text"
            return
        array = array.squeeze()
        self.arrays[name] = array.T if array.shape[0] < array.shape[-1] else array

    def add_numpy(self, name: str, source: Source) -> None:
        try:
            with source.open() as stream:
                first = npy.read_magic(stream) == (1, 0)
                header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
                shape, _, dtype = header(stream)
            if dtype.hasobject:
                self.left_out[name], self.pickled = "pickled Python objects", True
            elif math.prod(shape) * dtype.itemsize > limits.IN_MEMORY_BYTES:
                self.left_out[name] = f"over {limits.size_text(limits.IN_MEMORY_BYTES)}"
            elif self.fits(name, shape):
                self.add(name, npy.read_array(io.BytesIO(source.read_bytes()), allow_pickle=False))
        except InputError:
            raise
        except Exception as error:  # the header is Python's syntax, which fails in many ways
            raise _damaged(source, "NumPy", error) from None

    def add_matlab(self, source: Source) -> None:
        from scipy.io import loadmat, whosmat

        if source.head_bytes.startswith(b"MATLAB 7.3"):
            raise source.error(
                "is a MATLAB 7.3 file, which is not read.",
                "Save the stages in the usual format: save('stages.mat', 'stages', '-v7').",
            )
        content: Any = io.BytesIO(source.read_bytes())  # SciPy's stubs know only paths
        try:
            with warnings.catch_warnings(action="ignore"):
                names = [
                    name
                    for name, shape, kind in whosmat(content)
                    if (kind == "struct" and math.prod(shape) == 1) or self.fits(name, shape)
                ]
                found = loadmat(content, variable_names=names, simplify_cells=True)
        except Exception as error:  # SciPy raises a dozen kinds, one of them a bare Exception
            raise _damaged(source, "MATLAB", error) from None
        for name, array in _fields({name: found.get(name) for name in names}):
            self.add(name, array)


def _fields(struct: dict[str, Any], above: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in struct.items():
        if isinstance(value, dict) and above.count(".") < _STRUCT_DEPTH:
            yield from _fields(value, f"{above}{name}.")
        elif isinstance(value, np.ndarray):
            words = value.dtype == object and all(_is_text(cell) for cell in value.flat)
            texts = [cell if len(cell) else "" for cell in value.flat] if words else None
            yield above + name, np.reshape(texts, value.shape) if texts else value
        else:
            yield above + name, np.zeros(())


def _is_text(cell: object) -> bool:
    return isinstance(cell, str) or (isinstance(cell, np.ndarray) and not cell.size)


def _damaged(source: Source, kind: str, error: Exception) -> InputError:
    return source.error(
        f"is a damaged or cut-off {kind} file ({str(error)[:120]}).", "Write or copy it again."
    )
