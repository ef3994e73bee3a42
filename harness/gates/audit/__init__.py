"""A second program for the main results. It shares no code with `somnobench.metrics`."""
