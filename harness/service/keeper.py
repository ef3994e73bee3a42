"""A worker's first process. It pays for the imports once, and forks a fresh process for each job.

Orders come as lines on standard input; a byte on standard output says "ready". When the input
ends the server is gone, and the whole process group goes with it.
"""

import gc
import json
import os
import select
import signal
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

_SERVER = 0
# Imported where they are used, which every job would pay for anew.
_LAZY = ("scipy.stats", "statsmodels.stats.multitest")


def main(nice: int) -> NoReturn:
    replies = os.dup(1)
    os.dup2(2, 1)
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # it logs to a terminal from the background
    os.nice(nice)
    if sys.platform == "linux":  # macOS' own libraries do not survive a fork
        with suppress(OSError):  # when memory runs out, a worker is to go before the server
            Path("/proc/self/oom_score_adj").write_text("800")
        gc.disable()
        _preload()
        gc.freeze()  # a job's collections would copy every page that they look at
        gc.enable()
    with suppress(BrokenPipeError):
        while os.write(replies, b".") and (order := sys.stdin.buffer.readline()):
            _supervise(order, replies)
    _end_group()


def _preload() -> None:
    """All that must be loaded before a job is confined: our packages, fonts and plug-ins."""
    for name in (".work.carrying", "..reporting", *_LAZY):
        import_module(name, __package__)
    import_module("..execution.cache", __package__).code_version()


def _supervise(order: bytes, replies: int) -> None:
    ended, alive = os.pipe()
    child = os.fork()
    if not child:
        os.close(replies)
        _work(order)
    os.close(alive)
    if _SERVER in select.select([_SERVER, ended], [], [])[0]:
        _end_group()
    os.close(ended)
    os.waitpid(child, 0)


def _work(order: bytes) -> NoReturn:
    try:
        # In case the keeper is killed together with the server.
        threading.Thread(target=_end_with_the_server, daemon=True).start()
        _preload()
        from .work.carrying import carry_out

        carry_out(json.loads(order))
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)


def _end_with_the_server() -> None:
    select.select([_SERVER], [], [])
    _end_group()


def _end_group() -> NoReturn:
    os.killpg(0, signal.SIGKILL)
    os._exit(1)


if __name__ == "__main__":
    main(int(sys.argv[1]))
