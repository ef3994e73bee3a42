"""What the name of a column or a channel says about it."""

import re
from collections.abc import Callable, Sequence

from ..errors import listed, quoted, suggestion
from ..source import Source
from ..values.labels import name_key


def _any_of(text: str) -> frozenset[str]:
    return frozenset(text.split())


TIME = _any_of(
    "time times timestamp stamp t ts millis micros ms us ns sec secs seconds milliseconds "
    "microseconds elapsed tick ticks epoch unix datetime uptime clock zeit zeitstempel"
)
COUNTER = _any_of("seq sequence index idx n no nr sample packet pkt counter count frame")
BOARD = _any_of("board node device dev mac id esp addr address")
SENSOR = _any_of("sensor channel ch axis pin name")
VALUE = _any_of("value val reading raw adc fsr force pressure")
TOTAL = _any_of("total sum mean avg average")
OTHER = _any_of(
    "temp temperature hum humidity bat batt battery vbat vcc rssi heap crc checksum status state "
    "flag flags label marker event presence present occupied posture stage hr rr bpm spo2 ecg ekg "
    "light lux dt date dropped"
)
_AXIS = re.compile(
    r"(?:a|acc|accel|acceleration|accelerometer|raw|gf|axis)?([xyz])"
    r"(?:g|mg|raw|acc|accel|axis|data|out)?"
)
_NO_ACCELERATION = re.compile(r"gyr|mag(?!n?itude)|rot|angle|orient|rad|deg|dps")
_ECG = re.compile(r"e[ck]g|cardiogra")
_LEAD = re.compile(r"(?:lead|ml)?(?:i{1,3}|av[rlf]|v[1-6]?)")
_BELTS = {"thorax": re.compile(r"tho|chest|brust|ribcage"), "abdomen": re.compile(r"abd|bauch")}
_BREATHING = re.compile(r"resp|belt|effort|breath|^rip|^rsp")
_DERIVED = re.compile(r"imp(?!edancep)|rate|hr$|bpm|freq|flow|phase|induct|qual|status")


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[A-Z])", " ", name)
    return re.findall(r"[^\W_]+", spaced.lower().replace("\u00b5", "u").replace("\u03bc", "u"))


def says(name: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(words(name))


def axis_of(name: str) -> str | None:
    """'x' for 'x', 'accX' or 'Acceleration x (m/s^2)'; None for a gyroscope's and all else."""
    if _NO_ACCELERATION.search(name.lower()):
        return None
    return next((match[1] for word in words(name) if (match := _AXIS.fullmatch(word))), None)


def is_known(name: str) -> bool:
    """Whether a header could be told from a message by this name."""
    key = name_key(name).rstrip("0123456789")
    return len(words(name)) <= 4 and bool(
        says(name, TIME | BOARD | SENSOR | VALUE)
        or key in SENSOR | VALUE
        or axis_of(name)
        or any(pattern.match(key) for pattern in (_ECG, _BREATHING, *_BELTS.values()))
    )


def unit_in(name: str) -> str:
    """The unit at the end of 'ECG [mV]' or 'x_g'."""
    match = re.search(r"[(\[]([^()\[\]]+)[)\]]$|[_ ]([mu]?[vV]|m?g|m_?/?s\^?2|k?Pa|counts)$", name)
    return (match[1] or match[2]).strip() if match else ""


def position_of(source: Source, wanted: str, names: Sequence[str], option: str) -> int:
    """The column that an option means by its name or its number, counted from 1."""
    bare = [name_key(name.removesuffix(f"({unit_in(name)})")) for name in names]
    for known, key in ((names, wanted), ([name_key(name) for name in names], name_key(wanted)),
                       (bare, name_key(wanted))):  # fmt: skip
        if key and known.count(key) == 1:
            return known.index(key)
        if key and key in known:
            raise source.error(
                f"has several columns named {quoted(wanted)}.", f"Give `{option}` as a number."
            )
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise source.error(
        f"has no {quoted(wanted)}, which `{option}` names.", suggestion(wanted, names)
    )


def chosen_channels(source: Source, names: Sequence[str], flat: Callable[[int], bool]) -> list[int]:
    """Those of the option `channels`. 'thorax' and 'abdomen' also find a belt by another label."""
    chosen = []
    for wanted in source.options.channels or []:
        belt = _BELTS.get(name_key(wanted))
        alike = [at for at in _labelled(names, belt.search) if not flat(at)] if belt else []
        exact = name_key(wanted) in map(name_key, names)
        by_label = len(alike) == 1 and not exact
        chosen.append(alike[0] if by_label else position_of(source, wanted, names, "channels"))
    return list(dict.fromkeys(chosen))


def axes_among(source: Source, names: Sequence[str]) -> list[int]:
    """The channels x, y and z, as far as they are there."""
    found = [[at for at, name in enumerate(names) if axis_of(name) == axis] for axis in "xyz"]
    if any(len(positions) > 1 for positions in found):
        raise _ambiguous(source, "accelerometer", [names[at] for each in found for at in each])
    return [at for positions in found for at in positions]


def reference_channel(
    source: Source, kind: str, names: Sequence[str], flat: Callable[[int], bool]
) -> int:
    """The one channel that is the ECG or the belt. Every ECG lead shows the same beats."""
    if kind == "ecg":
        tests = [_ECG.search, _LEAD.fullmatch]
    else:
        tests = [re.compile("|".join(b.pattern for b in _BELTS.values())).search, _BREATHING.search]
    labelled = [_labelled(names, test) for test in tests]
    for positions in labelled:
        live = [at for at in positions if not flat(at)]
        if len(live) > 1 and kind == "belt":
            raise _ambiguous(source, kind, [names[at] for at in live])
        if live:
            return next((at for at in live if re.search(r"(?<!i)ii$", names[at].lower())), live[0])
    if dead := [names[at] for positions in labelled for at in positions]:
        raise source.error(
            f"its {kind} signal is flat ({listed(dead)}).", "Check the sensor, or set `channels`."
        )
    raise source.error(
        f"has no channel labelled as {kind}. It has: {listed(names, most=100)}.",
        f"Name it, for example channels = [{quoted(names[-1])}].",
    )


def _labelled(names: Sequence[str], test: Callable[[str], object]) -> list[int]:
    keys = [name_key(name.removesuffix(f"({unit_in(name)})")) for name in names]
    return [at for at, key in enumerate(keys) if test(key) and not _DERIVED.search(key)]


def _ambiguous(source: Source, kind: str, names: list[str]) -> Exception:
    return source.error(
        f"has more than one {kind}: {listed(names, most=40)}.",
        f"Choose with `channels`, for example channels = [{quoted(names[0])}].",
    )
