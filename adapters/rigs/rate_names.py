"""Which signal a column or channel of rates holds, and which of its values are readings."""

import re

import numpy as np

from ...metrics.arrays import FloatArray
from ..errors import listed, quoted
from ..source import Source
from ..values.labels import name_key

_AFFIX = (
    r"(?:avg|average|mean|ref|reference|ecg|value|bpm|brpm|rpm|cpm"
    r"|(?:1|beats|breaths|per|beatsper|breathsper)min(?:ute)?){0,3}"
)
_LEVEL = r"(?:avg|average|mean|ref|reference|value|level|percent(?:age)?|pct|ms|milli|in){0,3}"
RATES = {
    "hr": re.compile(
        rf"{_AFFIX}(?:hr|heartrate|pulse(?:rate)?|pr|bpm|hf|herzfrequenz|puls){_AFFIX}"
    ),
    "rr": re.compile(
        rf"{_AFFIX}(?:rr|br|(?:resp(?:iration|iratory)?|breath(?:ing)?)rate|resp(?:iration)?"
        rf"|breathing|brpm|breaths(?:per)?min(?:ute)?|atemfrequenz){_AFFIX}"
    ),
    "rmssd": re.compile(rf"{_LEVEL}(?:(?:hrv|heartratevariability)(?:rmssd)?|rmssd){_LEVEL}s?"),
    "spo2": re.compile(
        rf"{_LEVEL}(?:s[pa][o0]2|osat|(?:blood)?(?:oxygen|o2)(?:sat(?:uration)?)?|sat(?:uration)?"
        rf"|sauerstoffsattigung){_LEVEL}"
    ),
}
POSSIBLE = {"hr": (15, 254), "rr": (2, 100), "rmssd": (1, 500), "spo2": (50, 100)}
_WORDS = {"rr": "breathing rates", "rmssd": "RMSSD in ms", "spo2": "oxygen saturations"}
_SMALL = {"rmssd": (1000, "seconds"), "spo2": (100, "shares of 1")}


def rate_kind(name: str) -> str | None:
    return next((kind for kind, rate in RATES.items() if rate.fullmatch(name_key(name))), None)


def only_one(source: Source, kind: str, names: list[str]) -> int:
    """The position of the one of these columns to read. RMSSD by name goes before 'HRV'."""
    plain = [at for at, name in enumerate(names) if "rmssd" in name_key(name)]
    if len(names) > 1 and len(plain) != 1:
        raise source.error(
            f"has several columns of {kind}: {listed(names)}.",
            f"Choose, for example channels = [{quoted(names[0])}].",
        )
    return plain[0] if plain else 0


def readings(source: Source, kind: str, name: str, values: FloatArray) -> FloatArray | None:
    """In the signal's unit, with NaN for what no body gives. None if it is something else."""
    given, (low, high) = values[values > 0], POSSIBLE[kind]
    if kind in _SMALL and len(given) and np.median(given) <= 1 and given.max() < 2:
        scale, unit = _SMALL[kind]
        source.note(f"{quoted(name)} is read as {unit}.")
        values, given = values * scale, given * scale
    possible = (values >= low) & (values <= high)
    # An oximeter that is off for most of the night writes a code such as 127 or 0.1.
    codes = kind == "spo2" and possible.any() and len(np.unique(values[~possible])) <= 5
    if len(given) and not low <= np.median(given) <= high and not codes:
        if kind == "hr":
            raise source.error(
                f"{quoted(name)} is about {np.median(given):g}, which is no heart rate.",
                "Give it in beats a minute.",
            )
        source.note(f"Left out {quoted(name)}: its values are no {_WORDS[kind]}.")
        return None
    if kind == "rmssd" and "rmssd" not in name_key(name):
        source.warn(f"{quoted(name)} is taken as RMSSD. If it is SDNN, leave it out of `channels`.")
    if count := np.count_nonzero(~possible & ~np.isnan(values)):
        source.note(f"{count:,} values of {quoted(name)} are 0 or outside {low}-{high}: withheld.")
    return np.where(possible, values, np.nan)
