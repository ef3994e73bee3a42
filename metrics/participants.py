"""Who was studied: the usual first table of a paper."""

import numpy as np
import pandas as pd

MOST_LEVELS = 12  # more are only counted: such a column may well hold names
_COLUMNS = ("variable", "level", "of", "n", "share", "mean", "sd", "least", "most", "levels")


def participants(values: pd.DataFrame, subjects: pd.Series) -> pd.DataFrame:
    """Each column of a table of nights, summed up `of` subjects.

    Numbers give the mean, SD and range of the subjects' means. Other values, and numbers that
    take only two, give a row for each level; where a subject's nights differ, `of` nights.
    """
    found: list[dict[str, object]] = []
    for name, column in values.items():
        given = column.dropna()
        numbers = pd.to_numeric(given, errors="coerce").astype(float)
        if given.empty:
            continue
        coded = given.nunique() <= 2 and not pd.api.types.is_float_dtype(given)
        if np.isfinite(numbers).all() and not coded:
            means = numbers.groupby(subjects).mean()
            spread = {"sd": means.std(), "least": means.min(), "most": means.max()}
            row = {"variable": name, "of": "subject", "n": len(means), "mean": means.mean()}
            found.append(row | spread)
        else:
            found += [{"variable": name} | row for row in _levels(column, subjects)]
    return pd.DataFrame(found, columns=list(_COLUMNS))


def _levels(column: pd.Series, subjects: pd.Series) -> list[dict[str, object]]:
    by_subject = column.groupby(subjects)
    steady = by_subject.nunique().max() <= 1
    units, of = (by_subject.first(), "subject") if steady else (column, "night")
    counts = units.value_counts().sort_index()
    if len(counts) > MOST_LEVELS:
        return [{"of": of, "n": counts.sum(), "levels": len(counts)}]
    return [
        {"level": level, "of": of, "n": n, "share": n / len(units)} for level, n in counts.items()
    ]
