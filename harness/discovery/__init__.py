"""Looking at files before a study: `init`, `inspect`, `convert` and `vitals`."""
