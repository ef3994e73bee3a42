"""`init` on a tree of 6,000 simulated hypnograms, against reading each of them once.

python benchmarks/init_speed.py [FILES]
"""

import json
import sys
import tempfile
import time
import uuid
from pathlib import Path

import numpy as np

from somnobench.adapters.options import Options
from somnobench.adapters.registry import read
from somnobench.harness.discovery.proposal import write_proposal
from somnobench.harness.execution.progress import silent

SOURCES = [
    *(f"scorers/{{}}/scorer_{number}" for number in range(1, 6)),
    *(f"results/{{}}/net_{letter}" for letter in "abcdefghijklmno"),
]


def write_tree(folder: Path, files: int) -> list[Path]:
    """Two cohorts, five scorers and fifteen models, with one list of 960 epochs a file."""
    random, paths = np.random.default_rng(0), []
    for night in range(files // len(SOURCES)):
        name, truth = uuid.UUID(bytes=random.bytes(16)), random.integers(5, size=120).repeat(8)
        for source in SOURCES:
            path = folder / source.format(("healthy", "apnea")[night % 2]) / f"{name}.json"
            path.parent.mkdir(parents=True, exist_ok=True)
            stages = np.where(random.random(960) < 0.1, random.integers(5, size=960), truth)
            path.write_text(json.dumps(stages.tolist()))
            paths.append(path)
    return paths


def main(files: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        paths, options = write_tree(Path(scratch), files), Options(codes="yasa")
        began = time.process_time()
        for path in paths:
            read(path, options)
        reading = time.process_time() - began
        print(f"reading {len(paths):,} files once: {reading:.1f} s of processor time")
        for name, stated in (("with", {"codes": "yasa"}), ("without", {})):
            began = time.process_time()
            write_proposal(Path(scratch), Path(scratch) / f"{name}.toml", stated, silent)
            took = time.process_time() - began
            print(f"init {name} codes: {took:.1f} s, {took / reading:.2f} times as long")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 6000)
