"""Covariates that are numbers, and the bands that `group_by` cuts them into."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from math import inf, isnan, nan

import numpy as np

from ...adapters.errors import InputError, quoted, setting
from ...adapters.values.column_names import has_role
from ...adapters.values.numbers import parse_number
from .groups import MAX_GROUPS
from .study_file import Study

VALUE = "_value"  # ends the name of the column that keeps a banded one's numbers
_FEW_GROUPS = 12
_CODES = {-99, -999, -9999, 999, 9999}


def codes_among(
    name: str, numbers: Iterable[float | None], say: Callable[[str], None]
) -> set[float]:
    """Such as an age of -999: a usual code for no value, far from all other values."""
    given = {number for number in numbers if number is not None and not isnan(number)}
    reach = 3 * max(map(abs, given - _CODES), default=inf)
    codes = {
        code
        for code in given & _CODES
        if abs(code) > reach or code < 0 <= min(given - _CODES, default=-1)
    }
    for code in sorted(codes):
        say(f"{code:g} under {quoted(name)} is taken as no value.")
    return codes


def band(study: Study, nights: Sequence[dict[str, str]], say: Callable[[str], None]) -> None:
    """Put each night's band in the place of its number. Too many values are cut in thirds."""
    for name in dict.fromkeys(study.settings.group_by):
        edges = study.settings.bands.get(name)
        own = [night for night in nights if night.get(name) and name + VALUE not in night]
        parsed = [parse_number(night[name]) for night in own]
        is_id = any(has_role(name, role) for role in ("subject", "night"))
        if edges and None in parsed:
            text = quoted(own[parsed.index(None)][name])
            cause = f"{quoted(name)} has bands, and its value {text} is no number."
            raise InputError(cause, "Correct it, or leave the cell empty.", str(study.path))
        unasked = edges is None and None not in parsed and not is_id
        groups = len({night.get(name, "") for night in nights}) if own else 0
        if edges or (unasked and groups > MAX_GROUPS):
            codes = set() if is_id else codes_among(name, parsed, say)
            parsed = [nan if number in codes else number for number in parsed]
        numbers = [number for number in parsed if number is not None and not isnan(number)]
        if unasked and numbers and groups > _FEW_GROUPS:
            thirds = sorted(set(np.quantile(numbers, [1 / 3, 2 / 3], method="higher").tolist()))
            example = ", ".join(f"{edge:g}" for edge in thirds)
            edges = thirds if groups > MAX_GROUPS else None
            how = "is grouped in thirds" if edges else f"gives {groups} groups, one for each value"
            say(
                f"{quoted(name)} {how}. Choose edges with "
                f"bands = {{ {setting(name, '').rpartition(' =')[0]} = [{example}] }}."
            )
        if not edges or not numbers:
            continue
        # So named, they sort in their order.
        first = "0 to " * (min(numbers) >= 0 < edges[0]) + f"<{edges[0]:g}"
        labels = [
            first,
            *(f"{a:g} to <{b:g}" for a, b in pairwise(edges)),
            f"{edges[-1]:g} or more",
        ]
        for night, number in zip(own, parsed, strict=True):
            night[name + VALUE] = night[name]
            night[name] = (
                "" if number is None or isnan(number) else labels[bisect_right(edges, number)]
            )


def unbanded(covariates: Mapping[str, str], name: str) -> str:
    return covariates.get(name + VALUE) or covariates.get(name, "")
