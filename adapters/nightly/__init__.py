"""One value a night: exports of totals, diaries, and tables of paired values."""
