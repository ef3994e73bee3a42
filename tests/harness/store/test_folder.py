"""A run's files replace the earlier run's all together, or not at all."""

import errno
import os
import shutil
from pathlib import Path

import pytest

from somnobench.harness import InputError
from somnobench.harness.store.folder import HIDDEN, settle, staged, write_manifest
from somnobench.harness.store.layout import write_format

OLD = {
    "results.json": "old",
    "tables/a.csv": "old",
    "tables/b.csv": "old",
    "tables/gone.csv": "old",
}
NEW = {
    "results.json": "new",
    "tables/a.csv": "new",
    "tables/b.csv": "new",
    "tables/added.csv": "new",
}


def put(out, files):
    with staged(out) as work:
        for name, text in files.items():
            (work / name).parent.mkdir(exist_ok=True)
            (work / name).write_text(text)
        (work / "store").mkdir()
        write_format(work / "store")
        write_manifest(work)


def held(out):
    files = (path for path in out.rglob("*") if path.is_file() and HIDDEN not in path.parts)
    return {path.relative_to(out): path.read_bytes() for path in files}


def lock(monkeypatch, locked, before_each=lambda: None):
    """As Windows treats a file that another program has open."""

    def guarded(call):
        def guard(*paths, **options):
            before_each()
            if locked in map(Path, paths):
                raise PermissionError(errno.EACCES, "The process cannot access the file")
            return call(*paths, **options)

        return guard

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(Path, name, guarded(getattr(Path, name)))


@pytest.mark.parametrize("name", [*OLD, "store/files.json"])
def test_an_open_file_leaves_the_earlier_run_whole_also_after_a_kill(name, tmp_path, monkeypatch):
    out, copies = tmp_path / "out", []
    put(out, OLD)
    put(tmp_path / "new", NEW)
    before, after = held(out), held(tmp_path / "new")
    with monkeypatch.context() as patch:
        lock(
            patch,
            out / name,
            lambda: copies.append(shutil.copytree(out, tmp_path / str(len(copies)))),
        )
        with pytest.raises(InputError, match="open in Excel") as refused:
            put(out, NEW)
    assert refused.value.file == str(out / name)
    assert held(out) == before
    for killed in copies:
        settle(killed)
        assert held(killed) in (before, after)
    put(out, NEW)
    assert held(out) == after


def test_every_file_is_on_the_disk_before_the_run_is_committed(tmp_path, monkeypatch):
    flushed = set()

    def fsync(descriptor):
        if (tmp_path / HIDDEN / "work").exists():
            flushed.add(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(os, "fsync", fsync)
    put(tmp_path, NEW)
    assert {(tmp_path / name).stat().st_ino for name in held(tmp_path)} <= flushed
