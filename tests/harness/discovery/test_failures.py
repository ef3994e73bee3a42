"""What a command on one file says when the machine, or the user, stops it."""

import subprocess
import sys

import pytest

from somnobench.harness.discovery import export_file

WRITING = """
import resource, sys
from somnobench.harness.commands.cli import main
sys.dont_write_bytecode = True
resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))
main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("name", ["epochs.csv", "epochs.parquet"])
def test_a_full_disk_is_exit_2_and_leaves_nothing(write, tmp_path, name):
    night = write("night.txt", "W\nN2\n" * 500)
    words = [sys.executable, "-c", WRITING, "convert", night, "--out", tmp_path / name]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert f"{name}: could not be written (File too large)" in done.stderr
    assert list(tmp_path.iterdir()) == [night]


def test_ctrl_c_gives_one_line(cli, write, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(export_file, "read", interrupted)
    assert cli("inspect", write("night.txt", "W\n")) == (130, "", "Interrupted.\n")
