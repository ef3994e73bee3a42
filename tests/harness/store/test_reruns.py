"""Incremental, parallel and interrupted runs all give the tables of a plain one."""

import datetime as dt
import errno
import hashlib
import os
import pickle
import shutil
import subprocess
import sys
import time
import warnings
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from somnobench.adapters.tables import chunks
from somnobench.fixtures.exports import psg, trackers
from somnobench.fixtures.nights import simulate_night
from somnobench.harness import InputError, Run, validate
from somnobench.harness import pipeline as validation
from somnobench.harness.execution import reading, workers
from somnobench.harness.execution.cache import Cache
from somnobench.harness.store import folder

START = dt.datetime(2025, 10, 25, 23, tzinfo=ZoneInfo("Europe/Berlin"))
STUDY = """
timezone = "Europe/Berlin"
resamples = 20
[reference]
files = "psg/{night}.edf"
[devices.ring]
files = "ring/{night}.json"
"""


def night(seed):
    return simulate_night(np.random.default_rng(seed), START, 500)


@pytest.fixture
def study(write):
    for number in range(4):
        write(f"psg/{number}.edf", psg.edf(night(number)))
        write(f"ring/{number}.json", trackers.oura_export([night(number + number % 2)]))
    return write("study.toml", STUDY)


def tables(run):
    return {path.name: path.read_bytes() for path in (run.folder / "tables").glob("*.csv")}


def run_into(study, name, **options):
    return validate(study, study.parent / name, report=False, **options)


@pytest.fixture
def files_read(monkeypatch):
    names, read = [], reading.read
    monkeypatch.setattr(reading, "read", lambda *a, name: names.append(name) or read(*a, name=name))
    return names


def test_only_what_changed_is_read_again(study, write, files_read, monkeypatch):
    run_into(study, "out")
    write("ring/2.json", trackers.oura_export([night(9)]))
    files_read.clear()
    again = run_into(study, "out")
    assert files_read == ["ring/2.json"]
    assert tables(again) == tables(run_into(study, "fresh"))
    files_read.clear()
    run_into(study, "out", options={"devices.ring.conflicts": "first"})
    assert files_read == [f"ring/{number}.json" for number in range(4)]
    monkeypatch.setattr(workers, "code_version", lambda: "another reader")
    files_read.clear()
    run_into(study, "out")
    assert len(files_read) == len(list((again.folder / ".somnobench/cache").iterdir())) == 8


def test_a_large_file_is_hashed_again_only_when_it_was_written_to(write, tmp_path, monkeypatch):
    hashed, digest = [], workers.file_digest
    monkeypatch.setattr(workers, "file_digest", lambda path: hashed.append(path) or digest(path))
    monkeypatch.setattr(workers, "BATCH_BYTES", 1)
    monkeypatch.setattr(workers, "SETTLED_S", 0.05)
    for count, content in enumerate((b"night", b"nacht"), 1):
        path = write("large", content)
        os.utime(path, (0, 0))  # the same size and date
        time.sleep(0.1)
        for _ in range(2):
            found = workers.Workers(cache=Cache(tmp_path / "cache")).digest(path)
            assert found == hashlib.sha256(content).hexdigest()
        assert len(hashed) == count


def test_a_changed_sidecar_is_seen(write):
    rows = "onset\tduration\tstage\n0\t30\t1\n30\t30\t2\n"
    write("n_events.tsv", rows)
    study = write("study.toml", '[reference]\nfiles = "n_*.tsv"\n[devices.d]\nfiles = "n_*.tsv"')
    for first, minutes in (("W", 0.5), ("N1", 1)):
        write("n_events.json", f'{{"stage": {{"Levels": {{"1": "{first}", "2": "N2"}}}}}}')
        run = run_into(study, "out")
        assert run.measures.query("measure == 'TST'")["device_value"].item() == minutes
        assert "n_events.json" in set(run.inputs["file"])


class Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_the_cache_holds_data_only(tmp_path):
    content = pickle.dumps(Touches(tmp_path / "touched"))
    (tmp_path / "code").write_bytes(hashlib.sha256(content).digest() + content)
    cache = Cache(tmp_path)
    cache.put("cut", np.arange(100))
    assert cache.get("cut").sum() == 4950
    (tmp_path / "cut").write_bytes((tmp_path / "cut").read_bytes()[:-5])
    assert cache.get("code") is cache.get("cut") is None
    assert not (tmp_path / "touched").exists()


def test_two_processes_give_the_tables_of_one(study, files_read, monkeypatch):
    monkeypatch.setattr(workers, "BATCH_BYTES", 1)
    parallel = run_into(study, "two", jobs=2)
    assert not files_read
    assert tables(parallel) == tables(run_into(study, "one", jobs=1))


def test_a_dask_cluster_gives_the_same_tables_when_a_worker_is_killed(study, monkeypatch):
    monkeypatch.setattr(workers, "BATCH_BYTES", 1)
    with warnings.catch_warnings(action="ignore"):
        distributed = pytest.importorskip("distributed", reason="the `cluster` extra is absent")
        with distributed.LocalCluster(
            host="127.0.0.1", n_workers=0, dashboard_address=None, processes=True
        ) as cluster:
            address = cluster.scheduler_address
            words = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads=1"]
            words += ["--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
            processes = [subprocess.Popen(words, stderr=subprocess.DEVNULL) for _ in range(2)]

            def kill_one(task, done, total):
                if task == "Reading files" and done == 1:
                    processes[0].kill()

            try:
                cluster.wait_for_workers(2, timeout=120)
                run = run_into(study, "cluster", scheduler=address, progress=kill_one)
                assert processes[0].wait(10) < 0
            finally:
                for process in processes:
                    process.kill()
                    process.wait()
    assert tables(run) == tables(run_into(study, "one", jobs=1))


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_failed_run_leaves_the_previous_one_whole(study, write, monkeypatch, files_read, failure):
    before = tables(run_into(study, "out"))
    write("ring/2.json", trackers.oura_export([night(9)]))

    def fail(*_):
        raise failure

    with monkeypatch.context() as patch:
        patch.setattr(validation, "write_format", fail)
        with pytest.raises(type(failure)):
            run_into(study, "out")
    assert tables(Run(study.parent / "out")) == before
    files_read.clear()
    assert tables(run_into(study, "out")) != before
    assert not files_read  # it carries on


def test_a_kill_during_the_move_is_finished_by_the_next_reader(study, monkeypatch):
    run_into(study, "out", options={"group_by": "subject"})
    wanted, moves, replace = tables(run_into(study, "fresh")), [], Path.replace

    def copy_as_a_kill_would_leave_it(path, target):
        moves.append(path)
        if len(moves) in (1, 10, 30):
            shutil.copytree(study.parent / "out", study.parent / f"killed-{len(moves)}")
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_as_a_kill_would_leave_it)
        run_into(study, "out")
    assert [tables(Run(killed)) for killed in study.parent.glob("killed-*")] == [wanted] * 3


def test_a_second_run_into_a_busy_folder_is_refused(study):
    with folder.staged(study.parent / "out") as work:
        (work / "store").mkdir()
        with pytest.raises(InputError, match="another run"):
            run_into(study, "out")
        assert work.is_dir()


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("order", [["subject", "epoch"], ["epoch", "subject"]])
def test_a_table_read_in_chunks_gives_the_same_tables(
    shared, sri_run, tmp_path, monkeypatch, suffix, order
):
    table = pd.read_csv(shared / "data/paired/sri/epochs.csv").sort_values(order)
    getattr(table, f"to_{suffix}")(tmp_path / f"t.{suffix}", index=False)
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 2000)
    monkeypatch.setattr(chunks, "CSV_BLOCK_BYTES", 10_000)
    found, wanted = (
        tables(validate(tmp_path / f"t.{suffix}", tmp_path / "out", report=False)),
        tables(sri_run),
    )
    assert all(found[name] == wanted[name] for name in wanted.keys() - {"notes.csv", "inputs.csv"})


def test_a_fault_deep_in_a_large_table_is_placed(shared, write):
    lines = (shared / "data/paired/sri/epochs.csv").read_text().splitlines()
    lines[9000:9001] = ["", lines[9000][:-1] + "x"]
    with pytest.raises(InputError, match="line 9002: unknown stage 'x'"):
        validate(write("t.csv", "\n".join(lines)), report=False)
