from pathlib import PurePosixPath, PureWindowsPath

import pytest

from somnobench.adapters.trackers.database import read_only_address


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (PureWindowsPath(r"\\nas\psg\x.db"), "file:////nas/psg/x.db"),
        (PureWindowsPath(r"C:\psg\x.db"), "file:///C:/psg/x.db"),
        (PurePosixPath("/psg/a b?#%.db"), "file:///psg/a%20b%3F%23%25.db"),
    ],
)
def test_an_address_names_no_host(path, address):
    assert read_only_address(path) == f"{address}?mode=ro&immutable=1"
