"""What staging models write: arrays, and probabilities of each stage."""
