import os
import sys
from collections import namedtuple
from pathlib import Path

import pytest
from hypothesis import settings

from somnobench.adapters.options import Options
from somnobench.adapters.registry import read
from somnobench.harness import validate
from somnobench.harness.commands.cli import main

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")

Ran = namedtuple("Ran", "status out err")
SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of public recordings and studies beside the checkout."""
    if not (SHARED / "data").is_dir():
        if os.environ.get("SOMNOBENCH_REQUIRE_DATA"):
            pytest.fail("../shared/data is absent")
        pytest.skip("../shared/data, the public recordings, is absent")
    return SHARED


@pytest.fixture
def write(tmp_path):
    """write(name, text or bytes) makes a file in the test's folder and gives its path."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def read_content(write):
    """read_content(text or bytes, **options) reads it from a file whose name tells nothing."""
    return lambda content, **options: read(write("export", content), Options(**options))


@pytest.fixture
def cli(capsys, monkeypatch):
    """cli(*words) runs the command line and gives its status, output and error output."""

    def cli(*words):
        monkeypatch.setattr(sys, "argv", ["somnobench", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        return Ran(ended.value.code, *capsys.readouterr())

    return cli


@pytest.fixture
def paired(write):
    """paired({night: (reference, device)}) writes a table. Stages are letters: WLDR123S?"""
    words = dict(
        zip("WLDR123S?", ["W", "LIGHT", "DEEP", "REM", "N1", "N2", "N3", "SLEEP", "?"], strict=True)
    )

    def paired(nights, name="paired.csv", subject=lambda night: night):
        rows = [
            f"{subject(night)},{night},{epoch},{words[ours]},{words[theirs]}\n"
            for night, sides in nights.items()
            for epoch, (ours, theirs) in enumerate(zip(*sides, strict=True))
        ]
        return write(name, "subject,night,epoch,reference,device\n" + "".join(rows))

    return paired


@pytest.fixture(scope="session")
def sri_run(shared, tmp_path_factory):
    table = shared / "data/paired/sri/epochs.csv"
    return validate(table, tmp_path_factory.mktemp("sri"), report=False)


@pytest.fixture(scope="session")
def boas_run(shared, tmp_path_factory):
    return validate(shared / "studies/boas.toml", tmp_path_factory.mktemp("boas"), report=False)
