"""The kinds of evidence. Nothing else in the harness names one."""

from . import beds, staging, vitals

# In the order in which they run.
ANALYSES = (staging.ANALYSIS, beds.ANALYSIS, vitals.ANALYSIS)
