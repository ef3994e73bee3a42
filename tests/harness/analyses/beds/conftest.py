import datetime as dt

import numpy as np
import pytest

from somnobench.fixtures.exports.rig_logs import plain_csv


@pytest.fixture(scope="session")
def fsr_log():
    """fsr_log(...) is a 1 Hz log of someone still in bed from `entry` to `left`, but `away`."""

    def fsr_log(seconds=1800, entry=120, left=1680, away=(0, 0), *, start=None, load=500, seed=0):
        t = np.arange(seconds)[:, None]
        in_bed = (t >= entry) & (t < left) & ~((t >= away[0]) & (t < away[1]))
        noise = np.random.default_rng(seed).normal(size=(seconds, 2))
        values = 300 + in_bed * (load + load / 100 * np.sin(1.5 * t)) + noise
        first_s = start.replace(tzinfo=dt.UTC).timestamp() if start else 0
        log = plain_csv(values, 1, ["a", "b"], first_s=first_s, decimals=1)
        return log.replace(b"time_s", b"unix_time") if start else log

    return fsr_log
