"""An algorithm as a device: a command or a Python callable, run on each night's raw file.

Both run in a process of their own, so that a crash or a hang costs one night and not the study.
"""

import os
import pickle
import re
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..study.file_patterns import Match
    from ..study.study_file import DeviceSpec

PLACEHOLDERS = re.compile(r"\{(input|output|night|subject)\}")


def run_algorithm(spec: "DeviceSpec", match: "Match", folder: Path, scratch: Path) -> Path:
    """Run it from the study's folder, and return the file that holds its hypnogram."""
    from ...adapters.errors import InputError

    output, log = scratch / "output", scratch / "log"
    values = {"input": match.path, "output": output, "night": match.night, "subject": match.subject}
    if spec.command:
        words = [
            PLACEHOLDERS.sub(lambda name: str(values[name[1]] or ""), word) for word in spec.command
        ]
        writes_file = any("{output}" in word for word in spec.command)
    else:
        words = [
            sys.executable,
            "-m",
            __name__,
            _packed(spec.callable, folder, scratch),
            str(match.path),
            str(output),
        ]
        writes_file = True
    with log.open("wb") as errors, (scratch / "said" if writes_file else output).open("wb") as said:
        try:
            process = subprocess.Popen(
                words,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=said,
                stderr=errors,
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"the algorithm could not be started ({error}).", "Check `command`.", match.name
            ) from None
        failure = _waited_for(process, spec.timeout_s)
    if not failure and not (output.is_file() and output.stat().st_size):
        failure = "gave no output"
    if failure:
        with log.open("rb") as errors:
            errors.seek(max(log.stat().st_size - 2000, 0))
            last = errors.read().decode(errors="replace").strip().rpartition("\n")[2][:300]
        raise InputError(
            f"the algorithm {failure}" + (f": {last}" if last else "."), file=match.name
        )
    return output


def _waited_for(process: "subprocess.Popen[bytes]", seconds: float) -> str:
    """What went wrong, if anything. Nothing that the process started outlives it."""
    try:
        status = process.wait(seconds)
    except subprocess.TimeoutExpired:
        return f"took longer than timeout_s = {seconds:g}"
    finally:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
        process.wait()
    return "" if not status else f"ended with {'signal' if status < 0 else 'status'} {abs(status)}"


def _packed(function: str | Callable[..., Any] | None, folder: Path, scratch: Path) -> str:
    import cloudpickle

    search = [str(folder), *(str(Path(entry).absolute()) for entry in sys.path)]
    (scratch / "call").write_bytes(pickle.dumps((search, cloudpickle.dumps(function))))
    return str(scratch / "call")


def _call(packed: str, raw: str, output: str) -> None:
    """In the child: call the function, and write what it returns as a file that we can read."""
    sys.path[:], pickled = pickle.loads(Path(packed).read_bytes())
    function = pickle.loads(pickled)
    if isinstance(function, str):
        module, _, name = function.partition(":")
        function = getattr(import_module(module), name)
    result = function(Path(raw))
    if hasattr(result, "columns"):
        result.to_csv(output, index=False)
    else:
        labels = ("?" if label is None else getattr(label, "name", label) for label in result)
        Path(output).write_text("".join(f"{label}\n" for label in labels), encoding="utf-8")


if __name__ == "__main__":
    _call(*sys.argv[1:])
