"""The kinds of evidence. Nothing else in the harness names one."""

from . import beds, calibration, staging, vitals

# In the order in which they run.
ANALYSES = (staging.ANALYSIS, calibration.ANALYSIS, beds.ANALYSIS, vitals.ANALYSIS)
