"""The kinds of evidence. Nothing else in the harness names one."""

from . import beds, calibration, effects, nightly, staging, vitals

# In the order in which they run.
ANALYSES = (
    staging.ANALYSIS,
    nightly.ANALYSIS,
    effects.ANALYSIS,
    calibration.ANALYSIS,
    beds.ANALYSIS,
    vitals.ANALYSIS,
)
