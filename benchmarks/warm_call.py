"""A repeated `validate` of 14 SIMULATED nights in one process, and the cost of importing it."""

import sys
import time

from timing import SOMNOBENCH, measure, paired_tables

import somnobench as sb


def quickest(call):
    seconds = []
    for _ in range(10):
        began = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - began)
    return min(seconds)


def main():
    frame = next(paired_tables(14)).to_pandas()
    imports = measure(sys.executable, "-c", "import pandas, scipy.stats", repeats=5).seconds
    print(f"Importing pandas and scipy.stats: {imports:.2f} s")
    for asked, call in {
        "a table": lambda: sb.validate(frame, report=False).epoch_agreement,
        "the folder": lambda: sb.validate(frame, report=False).folder,
    }.items():
        seconds = quickest(call)
        print(f"A warm call, asked for {asked}: {seconds:.2f} s, {seconds / imports:.2f} of that")
    ours = measure(sys.executable, "-c", "import somnobench", repeats=5).seconds
    shown = measure(SOMNOBENCH, "--help", repeats=5).seconds
    print(f"import somnobench: {ours:.2f} s, {ours / shown:.2f} of --help")


if __name__ == "__main__":
    main()
