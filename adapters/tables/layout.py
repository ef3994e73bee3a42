"""Telling what each column of a general table is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...metrics.stages import UNSCORED
from ..cells.table import Column, Table
from ..errors import quoted
from ..values.dates import date_readings, split_stamp
from ..values.labels import Codes, name_key, stage_of
from ..values.numbers import parse_number

# Column names as `role_key` gives them, the most telling first.
ROLES = {
    "subject": "subject subjectid participant participantid subj sbj patient patientid person "
    "userid user pid id",
    "night": "night nightid nightno nightnumber session sessionid recording recordingid record",
    "epoch": "epoch epochs epochnumber epochno epochnr epochnum epochindex epochid epoche",
    "time": "onset start starttime starttimestamp startdatetime begin from timestamp datetime "
    "time clocktime clock epochtime epochstart elapsed elapsedtime unixtime startdate zeit uhrzeit "
    "heure t ts seconds sec minutes",
    "end": "end endtime endtimestamp enddatetime stop stoptime to until enddate",
    "duration": "duration dur length dauer duree",
    "date": "date startdate day datum",
    "stage": "stage sleepstage stages sleepstages staging hypnogram hypno sleepstate stagename "
    "stadium schlafstadium stade sleepphase sleepwake scoring label state level phase score value "
    "sleep",
    "event": "trialtype event events annotation description type",
    "reference": "reference ref psg",
}
_UNIT = re.compile(
    r"\s*[(\[].*[)\]]$|[ _](s|secs?|seconds|ms|mins?|minutes|h|utc|gmt|local)$", re.I
)


def role_key(name: str) -> str:
    """A column's name without case, punctuation and unit: 'Start time (s)' is 'starttime'."""
    return name_key(_UNIT.sub("", name))


def column_for(table: Table, role: str, *, besides: Sequence[Column | None] = ()) -> Column | None:
    for wanted in ROLES[role].split():
        for column in table.columns:
            if role_key(column.name) == wanted and column not in besides:
                return table.find(column.name)
    return None


@dataclass(frozen=True)
class Layout:
    """The columns that say whose rows these are and when."""

    subject: Column | None
    night: Column | None
    epoch: Column | None
    time: Column | None
    date: Column | None
    end: Column | None
    duration: Column | None

    @classmethod
    def of(cls, table: Table) -> "Layout":
        stated = table.source.options.time_column
        time = table.need(stated) if stated else column_for(table, "time")
        subject = column_for(table, "subject")
        if subject and role_key(subject.name) == "id" and len(subject.values) > len(table) / 3:
            subject = None  # it numbers the rows
        date = column_for(table, "date", besides=[time])
        if date and not all(date_readings(text.removesuffix(" 00:00:00")) for text in date.values):
            if time is None and all(split_stamp(text) for text in date.values):
                time = date
            elif time and role_key(date.name) != "day" and ":" in "".join(time.values[:1]):
                bad = next(text for text in date.values if not split_stamp(text))
                raise table.source.error(
                    f"{quoted(bad)} is not a date.", "Correct it.", line=table.line_of(date, bad)
                )
            date = None
        epoch = column_for(table, "epoch", besides=[time])
        if epoch and not time and (parse_number("".join(epoch.values[:1])) or 0) > 3e8:
            epoch, time = None, epoch  # 'epoch' as in Unix epoch
        return cls(
            subject,
            column_for(table, "night"),
            epoch,
            time,
            date,
            column_for(table, "end", besides=[time]),
            column_for(table, "duration", besides=[time]),
        )

    def others(self, table: Table) -> list[Column]:
        taken = list(vars(self).values())
        return [column for column in table.columns if column not in taken]


def stage_share(column: Column, codes: Codes) -> float:
    """The share of a column's filled rows that name a scored stage."""
    if len(column.values) > 500:
        return 0.0
    stages = [stage_of(value, codes) for value in column.values]
    rows = np.bincount(column.index, minlength=len(stages))
    filled = sum(count for count, stage in zip(rows, stages, strict=True) if stage != UNSCORED)
    unknown = sum(count for count, stage in zip(rows, stages, strict=True) if stage is None)
    return float(1 - unknown / filled) if filled else 0.0


def stage_columns(table: Table, layout: Layout, codes: Codes) -> list[Column]:
    """The columns that may hold the stages, by their content and then by their name."""
    others = layout.others(table)
    named = [
        column
        for column in others
        if re.search("stag|scoring|hypno|^(ref|reference|psg|device)$", role_key(column.name))
    ]
    worded = [column for column in others if stage_share(column, {}) > 0.5]
    if worded:
        # Beside words, digits under a name like 'stage_code' say the same thing again.
        return worded + [c for c in named if c not in worded and stage_share(c, codes) > 0.5]
    if named:
        return named
    if column := column_for(table, "stage") or column_for(table, "event"):
        return [column]
    coded = [column for column in others if stage_share(column, codes) > 0.5]
    return coded or (others if len(others) == 1 else [])
