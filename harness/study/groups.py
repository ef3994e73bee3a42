"""The groups of nights that `group_by` asks for."""

from collections.abc import Iterator

import pandas as pd

from ...adapters.errors import InputError, quoted
from ...metrics.arrays import BoolArray
from .file_patterns import natural_key
from .study_file import Study

MAX_GROUPS = 50
NO_GROUP = "(not given)"


def groups_of(study: Study, covariates: pd.DataFrame) -> Iterator[tuple[str, str, BoolArray]]:
    for column in dict.fromkeys(study.settings.group_by):
        values = covariates[column].fillna(NO_GROUP)
        if values.nunique() > MAX_GROUPS:
            raise InputError(
                f"group_by {quoted(column)} has more than {MAX_GROUPS} different values.",
                "Add a column of classes to the nights table, such as age_group.",
                str(study.path),
            )
        for group in sorted(values.unique(), key=natural_key):
            yield column, group, (values == group).to_numpy()
