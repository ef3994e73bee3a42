"""A SIMULATED device that rates every window."""

from somnobench.harness import certify


def test_full_coverage_passes_whatever_one_window_less_would(vitals_run, windows, criteria):
    asked = criteria({"metric": "hr.coverage", "at_least": 0.9})
    runs = [vitals_run(windows, kept=kept) for kept in (99, 100)]
    assert [certify(run, asked).attrs["verdict"] for run in runs] == ["pass", "pass"]
