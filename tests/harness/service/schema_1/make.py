"""Made data.zip and answers.json beside it, from SIMULATED nights. Run it with version 0.1.0."""

import json
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import httpx
import numpy as np

from somnobench.fixtures.nights import Tracker, simulate_hypnogram

HERE, DATA = Path(__file__).parent, Path("/tmp/somnobench-data")
WORDS = np.array(["W", "N1", "N2", "N3", "REM"])
rng = np.random.default_rng(1)
truth = {f"s{number}": simulate_hypnogram(rng, 240) for number in range(4)}
rows = [
    f"{subject},{epoch},{ours},{theirs}\n"
    for subject, night in truth.items()
    for epoch, (ours, theirs) in enumerate(
        zip(WORDS[night], WORDS[Tracker("aasm", 0.1).score(rng, night)], strict=True), 1
    )
]
table = "subject,epoch,reference,device\n" + "".join(rows)
program = Path(sys.executable).with_name("somnobench")
command = [program, "serve", "--port=0", "--workers=1", "--data", DATA]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    url = server.stdout.readline().split()[-1]
    client, answers = httpx.Client(base_url=url, timeout=600, trust_env=False), {}

    def submit(path, text=None, wait=500, **fields):
        files = text and {"file": ("nights.csv", text.encode())}
        address = client.post(f"/api/{path}", files=files, data=fields).headers["Location"]
        job = client.get(address, params={"wait": wait}).json()
        answers.update({address: job} if wait else {})
        return job["id"]

    run = submit("runs", table, device="ring", version="1", simulated=True, report=False)
    submit("runs", "subject,epoch,reference,device\na,1,7,5\na,2,4,7\n")
    benchmark = submit("benchmarks", table, name="Lab", simulated=True)
    entry = submit(f"benchmarks/{benchmark}/entries", table, device="ring", report=False)
    submit("certificates", run=run, example="sleep-wake")
    submit("comparisons", baseline=run, candidate=entry)
    for address in (f"/api/benchmarks/{benchmark}/leaderboard", "/api/devices/ring"):
        answers[address] = client.get(address).json()
    submit("runs", table, wait=0, name="unfinished", simulated=True, report=False)
    server.terminate()
with closing(sqlite3.connect(DATA / "service.db")) as database:
    assert database.execute("PRAGMA user_version").fetchone() == (1,)
with zipfile.ZipFile(HERE / "data.zip", "w", zipfile.ZIP_DEFLATED) as archive:
    for path in sorted(DATA.rglob("*")):
        archive.write(path, path.relative_to(DATA))
(HERE / "answers.json").write_text(json.dumps(answers))
shutil.rmtree(DATA)
