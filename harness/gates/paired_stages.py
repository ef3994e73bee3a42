"""Two runs' hypnograms, night by night. The baseline sets the nights, scheme and min_coverage."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...adapters.errors import InputError, listed
from ...metrics import paired_scores
from ...metrics.arrays import FloatArray, StageArray
from ...metrics.stages import SCHEMES, STAGE_NAMES, UNSCORED, Scheme
from ...reports.formatting import counted
from ...reports.results import where
from ..store.database import connect, literal_path, sql
from ..store.ledger import REFERENCE
from ..store.run import Run
from .names import DEFAULT_MARGINS
from .paired_epochs import PairedEpochs
from .pairs import ALL, Paired, Series, Side, Wanted, different_references, night_status
from .runs import schemes_of, table_of

Hypnograms = dict[str, StageArray]  # by night, over the time in bed
NIGHTS_SHOWN = 6


def hypnograms_of(run: Run, role: str, source: str) -> Hypnograms:
    found = {}
    with connect() as database:
        for part in sorted((run.folder / "store" / "epochs").glob("*.parquet")):
            values = {"part": literal_path(part), "role": role, "source": source}
            result = database.execute(
                sql(__package__, "hypnograms"), values | {"stages": list(STAGE_NAMES)}
            )
            columns = result.fetchnumpy()
            for night, stages in zip(columns["night"], columns["stages"], strict=True):
                found[night] = np.asarray(stages, dtype=np.int8)
    return found


def common_reference(baseline: Run, candidate: Run) -> tuple[Hypnograms, list[str]]:
    """The baseline's reference, once the candidate's is shown to be the same; and notes."""
    ours, theirs = (hypnograms_of(run, "reference", REFERENCE) for run in (baseline, candidate))
    shared = sorted(ours.keys() & theirs.keys())
    if differing := [night for night in shared if not np.array_equal(ours[night], theirs[night])]:
        raise different_references(
            f"its stages or time in bed differ on {counted(len(differing), 'night')} "
            f"({listed(differing, 5)})"
        )
    if ours and theirs and not shared:
        raise different_references("they have no night in common")
    notes = []
    if absent := len(ours) - len(shared):
        notes.append(f"The candidate's study lacks {counted(absent, 'night')}: counted as lost.")
    if extra := len(theirs) - len(shared):
        notes.append(f"The baseline's study lacks {counted(extra, 'night')}: not compared.")
    return {night: stages for night, stages in ours.items() if (stages != UNSCORED).any()}, notes


def pair_stages(
    paired: Paired, baseline: Side, candidate: Side, reference: Hypnograms, wanted: Wanted
) -> None:
    nights = where(table_of(baseline.run, "nights"), device=baseline.device)
    if not (schemes_of(*baseline) and reference and len(nights)):
        return
    scheme = _scheme(baseline, candidate, wanted.scheme, paired.notes)
    nights = nights.loc[nights["night"].isin(list(reference)), ["night", "subject"]]
    ids = list(nights["night"])
    truth, least = [reference[night] for night in ids], _least(baseline, candidate, paired.notes)
    given = [_stages(side, ids, truth) for side in (baseline, candidate)]
    tolerance = baseline.run.about["options"]["lmi_tolerance"]
    pair_hypnograms(paired, nights, (truth, *given), scheme, wanted, least, tolerance)


def pair_hypnograms(
    paired: Paired,
    nights: pd.DataFrame,
    sides: Sequence[Sequence[StageArray]],
    scheme: Scheme,
    wanted: Wanted,
    least: float,
    tolerance: int,
) -> None:
    """From the reference's, the baseline's and the candidate's stages on these nights."""
    truth, *given = sides
    nights = nights.reset_index(drop=True)
    covered = [paired_scores.coverage(truth, stages) for stages in given]
    usable = [(share >= least) & (share > 0) for share in covered]
    # A night under min_coverage is in no result of its run, so it counts as wholly withheld.
    keeps = (usable[0] | usable[1], *usable)
    kept, ours, theirs = (
        [
            night if keep else np.full_like(night, UNSCORED)
            for night, keep in zip(*side, strict=True)
        ]
        for side in zip(sides, keeps, strict=True)
    )
    found = list(PairedEpochs(kept, ours, theirs, nights, scheme, wanted, tolerance).series())
    before, after = (  # a label too coarse for the scheme is a gap
        paired_scores.coverage(truth, paired_scores.where_given(own, scheme, own))
        for own in (ours, theirs)
    )
    margin, lost = DEFAULT_MARGINS["coverage"], 1 - np.array(usable, dtype=float)
    paired.series += [
        Series("coverage", ALL, before, after, nights, margin, main=True, of_epochs=True),
        Series("data_loss", ALL, lost[0], lost[1], nights, of_epochs=True),
        *found,
    ]
    changed = [
        np.count_nonzero((a != b) & (own != UNSCORED)) for own, a, b in zip(*sides, strict=True)
    ]
    kappa = [series for series in found if series.metric == "kappa"][-1]
    table = nights.assign(
        status=list(map(night_status, *usable)),
        **_sides("coverage", *covered),
        **_sides("kappa", kappa.baseline, kappa.candidate),
        epochs_changed=changed,
    )
    if tst := next((series for series in found if series.metric == "TST.mae"), None):
        table = table.assign(**_sides("TST_error", tst.baseline, tst.candidate))
    paired.nights.append(table.assign(signal="stages"))
    paired.scheme, paired.epochs_changed = scheme.name, int(np.sum(changed))
    paired.epochs = sum(int(np.count_nonzero(night != UNSCORED)) for night in truth)
    paired.hypnograms = {
        nights["night"].iloc[row]: (truth[row], given[0][row], given[1][row])
        for row in _most_changed(table)
    }


def _stages(side: Side, nights: list[str], truth: list[StageArray]) -> list[StageArray]:
    own = hypnograms_of(side.run, "device", side.device)
    return [
        own[night] if night in own else np.full_like(reference, UNSCORED)
        for night, reference in zip(nights, truth, strict=True)
    ]


def _scheme(baseline: Side, candidate: Side, stated: str | None, notes: list[str]) -> Scheme:
    own = schemes_of(*baseline)
    if stated is not None and stated not in own:
        raise InputError(
            f"the baseline's {baseline.device} has no results under the scheme {stated}.",
            f"Set `scheme` in the criteria file to one of: {listed(own)}.",
        )
    name = stated or own[0]
    if name not in schemes_of(*candidate):
        notes.append(
            f"The candidate does not give the stages of {name}: labels that do not fit count as "
            "errors. If that is meant, set a coarser `scheme` in the criteria file."
        )
    return SCHEMES[name]


def _least(baseline: Side, candidate: Side, notes: list[str]) -> float:
    ours, theirs = (side.run.about["options"]["min_coverage"] for side in (baseline, candidate))
    if ours != theirs:
        notes.append(
            f"The candidate was run with min_coverage = {theirs:g}. "
            f"The baseline's {ours:g} is applied to both."
        )
    return ours


def _sides(name: str, baseline: FloatArray, candidate: FloatArray) -> dict[str, FloatArray]:
    return {f"baseline_{name}": baseline, f"candidate_{name}": candidate}


def _most_changed(table: pd.DataFrame) -> list[int]:
    changed = table[(table["epochs_changed"] > 0) & (table["status"] != "unusable")]
    size = (changed["candidate_kappa"] - changed["baseline_kappa"]).abs()
    return list(size.sort_values(ascending=False, kind="stable").index[:NIGHTS_SHOWN])
