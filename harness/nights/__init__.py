"""Which recordings are one night, on one time axis."""
