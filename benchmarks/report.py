"""What the report adds to `validate` in processor time, and its size for many SIMULATED nights.

python benchmarks/report.py                # the sizes
python benchmarks/report.py STUDY PYTHON   # the time, beside the version that PYTHON has installed
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from timing import ENVIRONMENT, SOMNOBENCH, measure, paired_tables

REPEATS = 3
# The report is the last step of `validate`, and loads its own libraries. Timing that step is far
# less noisy than the difference between two whole runs.
TIMED = """
import sys, time
from somnobench.harness import Run, validate  # loaded by now in a whole run
run = Run(sys.argv[1])
began = time.process_time()
from somnobench.harness.reporting import write_report
write_report(run, lambda *_: None)
print(time.process_time() - began)
"""


def compare_times(study, other):
    seconds = {sys.executable: [], other: []}
    with tempfile.TemporaryDirectory() as folder:
        for number, python in enumerate(seconds):
            command = Path(python).with_name("somnobench"), "validate", study, "--no-report"
            measure(*command, "--out", Path(folder, str(number)))
        for _ in range(REPEATS):
            for number, (python, own) in enumerate(seconds.items()):
                command = [python, "-c", TIMED, str(number)]
                own.append(float(subprocess.check_output(command, cwd=folder, env=ENVIRONMENT)))
    ours, theirs = (min(own) for own in seconds.values())
    print(f"The report adds {ours:.2f} s here and {theirs:.2f} s there: {ours / theirs:.2f} times.")


def sizes():
    for nights in (1000, 1500):
        with tempfile.TemporaryDirectory() as folder:
            path, out = Path(folder, "nights.parquet"), Path(folder, "out")
            pq.write_table(pa.concat_tables(paired_tables(nights)), path)
            measure(SOMNOBENCH, "validate", path, "--out", out)
            page = (out / "report.html").read_bytes()
        left_out = ", and says what it leaves out" * (b"The list holds" in page)
        print(f"{nights:,} nights: {len(page) / 1e6:.2f} MB{left_out}", flush=True)


if __name__ == "__main__":
    compare_times(*sys.argv[1:]) if sys.argv[1:] else sizes()
