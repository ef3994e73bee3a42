"""The order of devices by each of the field's usual methods (Nguyen et al. 2021, tables 9, 10).

These orders describe the sample: only equal values tie.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from .arrays import FloatArray, ratio
from .bland_altman import components
from .paired_tests import ALPHA, shapiro_p, t_test, wilcoxon_test
from .regression import pearson
from .stages import Scheme
from .subjects import Subjects

Sides = tuple[
    FloatArray, FloatArray
]  # the reference's and the device's values, by night and device


class Anova(NamedTuple):
    f: float
    df_effect: int
    df_error: int
    epsilon: float
    p_uncorrected: float
    p_value: float


def repeated_measures_anova(values: FloatArray) -> Anova:
    """Subjects (rows) by methods (columns), with Greenhouse and Geisser's (1959) correction."""
    subjects, methods = values.shape
    within = values - values.mean(axis=1, keepdims=True)
    effects = within.mean(axis=0)
    residuals = (within - effects).round(10)
    scatter = residuals.T @ residuals
    df_effect, df_error = methods - 1, (methods - 1) * (subjects - 1)
    f = float(ratio(subjects * (effects**2).sum() * df_error, np.trace(scatter) * df_effect))
    epsilon = float(ratio(np.trace(scatter) ** 2, df_effect * (scatter**2).sum()))
    plain, corrected = (float(fdtrc(e * df_effect, e * df_error, f)) for e in (1, epsilon))
    return Anova(f, df_effect, df_error, epsilon, plain, corrected)


def stage_shares(matrices: FloatArray, scheme: Scheme) -> dict[str, Sides]:
    """Each stage of sleep in percent of TST, from matrices by night and device."""
    sleep = [matrices[..., :-1].sum(axis=axis)[..., 1:] for axis in (-1, -2)]
    reference, device = (100 * ratio(side, side.sum(axis=-1, keepdims=True)) for side in sleep)
    stages = scheme.stages[1:] if len(scheme.stages) > 2 else ()
    return {f"{s.name}_SHARE": (reference[..., n], device[..., n]) for n, s in enumerate(stages)}


def measure_rankings(
    names: Sequence[str], measures: Mapping[str, Sides], subjects: Subjects
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The orders, and the ANOVAs. Each measure counts on the nights where all define it."""
    orders, anovas = [], []
    for measure, (reference, device) in measures.items():
        defined = np.isnan(reference + device).sum(axis=1) == 0
        if not defined.any():
            continue
        reference, device, own = reference[defined], device[defined], subjects.where(defined)
        differences = (device - reference).round(10)
        means = own.sums(differences) / np.bincount(own.index)[:, None]
        r = pearson(reference, device, own)[0].value
        methods = {
            "paired_test": _paired(differences, own),
            "pearson": (r, -r),
            "anova": (means.mean(axis=0), np.abs(means.mean(axis=0))),
        }
        orders += [
            _order(names, measure, method, *found, len(differences))
            for method, found in methods.items()
        ]
        # As differences, since a device's gaps cut its reference too; the reference is then 0.
        anova = repeated_measures_anova(np.pad(means, ((0, 0), (1, 0))))
        anovas.append({"measure": measure, "subjects": own.count} | anova._asdict())
    return pd.concat(orders, ignore_index=True) if orders else pd.DataFrame(), pd.DataFrame(anovas)


def tryon_rankings(names: Sequence[str], matrices: FloatArray) -> pd.DataFrame:
    """Sleep against wake over all epochs, from matrices by night and device."""
    total = matrices.sum(axis=0)[..., :-1]
    wake, sleep = total[:, 0, 0], total[:, 1:, 1:].sum(axis=(1, 2))
    values = {
        "accuracy": ratio(wake + sleep, total.sum(axis=(1, 2))),
        "sensitivity": ratio(sleep, total[:, 1:].sum(axis=(1, 2))),
        "specificity": ratio(wake, total[:, 0].sum(axis=1)),
    }
    orders = [_order(names, name, "tryon", v, -v, len(matrices)) for name, v in values.items()]
    return pd.concat(orders, ignore_index=True)


def _paired(differences: FloatArray, subjects: Subjects) -> tuple[FloatArray, FloatArray]:
    """Each device's p against the reference, and its place: the largest p comes first."""
    found = components(differences, subjects)
    p = t_test(found).p_value.copy()
    for column in np.flatnonzero(shapiro_p(differences) < ALPHA):
        p[column] = wilcoxon_test(differences[:, column], subjects).p_value
    # In a large study p underflows to 0, and the size of the effect has to decide.
    effect = np.abs(ratio(found.mean, found.sd))
    place = -np.log(np.maximum(p, np.finfo(float).tiny)) + np.where(p == 0, effect, 0)
    return p, np.where(differences.any(axis=0), place, -1)


def _order(
    names: Sequence[str],
    measure: str,
    method: str,
    value: FloatArray,
    place: FloatArray,
    nights: int,
) -> pd.DataFrame:
    rank = pd.Series(place.round(9)).rank(method="min").astype("Int64")
    columns = {"measure": measure, "method": method, "device": names, "rank": rank, "value": value}
    return pd.DataFrame(columns | {"nights": nights}).sort_values("rank", kind="stable")
