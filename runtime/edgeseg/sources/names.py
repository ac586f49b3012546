"""What a channel's name or unit suggests. It is only a hint: `channels` lets the values decide."""

import re
from collections.abc import Collection, Sequence

from edgeseg.errors import InputError
from edgeseg.limits import check_channel_count
from edgeseg.sources.source import choose_channels

RATE_NAME = re.compile(
    r"(?:(?:sampl(?:e|ing)[ _-]?)?(?:rate|freq(?:uency)?)|f_?s|sr|srate|sfreq)(?:[ _]?\(?hz\)?)?",
    re.IGNORECASE,
)
"""The name of a variable or property that holds the sample rate."""

_HEART = re.compile(r"e[ck]g|mcg|exg")
_LEAD = re.compile(r"(?:ml|lead\W?)?(?:i{1,3}|av[rlf]|v\d?)|lead\W?\d", re.IGNORECASE)
# These columns are numbered after the signals, so a new word here would change what `--channels 0` selects.
_BOOKKEEPING = re.compile(
    r"times?|timestamps?|datetime|date|clock|elapsed|millis|micros|ticks?|epoch|index|idx|counter|seq|nseq"
    r"|sequence|packet|frame|row|fs|marker|trigger|events?|annotations?|status|comment|battery|rssi"
    r"|acc[xyz]?|accel\w*|gyr[xyz]?|gyro\w*|imu|subject|patient|id"
)
_OTHER_SENSOR = re.compile(
    r"resp|rsp|respirat\w+|breath\w*|pleth|ppg|bvp|pcg|spo|sao|abp|art|bp|cvp|pap|pressure|temp|temperature"
    r"|eeg|eog|emg|eda|gsr|airflow|flow|snore|hr|hrv|heartrate|bpm|rr|ibi|pulse|position|label|[ag][xyz]|lo"
    r"|leadoff|photo\w*|stim\w*"
)
_MOTION_UNIT = re.compile(r"m?g|m/s.*|(?:deg|rad|°)/s.*", re.IGNORECASE)


def words(name: str) -> list[str]:
    """The runs of letters in a name, in lower case: "accelX_2" gives "accel" and "x"."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def mentions_heart(name: str) -> bool:
    """True of "patient_ecg", but of "ecg_status" too."""
    return bool(_HEART.search(name.lower()))


def is_heart(name: str) -> bool:
    return mentions_heart(name) and not is_bookkeeping(name)


def is_lead(name: str) -> bool:
    return bool(_LEAD.fullmatch(name))


def is_bookkeeping(name: str) -> bool:
    """Whether the name is that of a counter, clock, marker or motion sensor."""
    return any(map(_BOOKKEEPING.fullmatch, words(name)))


def is_other_sensor(name: str) -> bool:
    parts = words(name)
    return any(map(_OTHER_SENSOR.fullmatch, parts)) or {"heart", "rate"} <= set(parts)


def is_motion_unit(unit: str) -> bool:
    return bool(_MOTION_UNIT.fullmatch(unit))


def unique_names(names: Sequence[str]) -> list[str]:
    """The names, with empty ones numbered by position and repeated ones counted."""
    given = [name.strip() or f"ch{index}" for index, name in enumerate(names)]
    taken, counts, unique = set(given), dict.fromkeys(given, 0), []
    for name in given:
        counts[name] += 1
        if counts[name] > 1:
            while f"{name}_{counts[name]}" in taken:
                counts[name] += 1
            name = f"{name}_{counts[name]}"
            taken.add(name)
        unique.append(name)
    return unique


def heart_channels(names: Sequence[str], ruled_out: Collection[int] = ()) -> list[int]:
    """The default choice. Other sensors stay only if there is nothing else: an EEG input takes ECG too."""
    signals = [i for i, name in enumerate(names) if i not in ruled_out and not is_bookkeeping(name)]
    if not signals:
        raise InputError(
            f"none of its channels ({listed(names)}) looks like a heart signal; name one with --channels"
        )
    # Beside a channel named as an ECG, these are an accelerometer's. Alone, they may be a vector lead's.
    axes = {"x", "y", "z"}
    has_accelerometer = any(map(is_heart, names)) and axes <= {name.lower() for name in names}
    motion = axes if has_accelerometer else set()
    hearts = [
        at
        for at in signals
        if not (is_other_sensor(names[at]) and not is_heart(names[at])) and names[at].lower() not in motion
    ]
    return hearts or signals


def select_one_rate(
    names: Sequence[str], rates: Sequence[float], wanted: Sequence[str], ruled_out: Collection[int] = ()
) -> list[int]:
    """The wanted channels, or by default those at the rate of the fastest heart channel."""
    chosen = choose_channels(names, wanted) if wanted else heart_channels(names, ruled_out)
    if wanted and len({rates[index] for index in chosen}) > 1:
        shown = listed([f"{names[index]} at {rates[index]:g} Hz" for index in chosen])
        raise InputError(f"the channels differ in rate ({shown}); give --channels of one rate at a time")
    _, rate = max((is_heart(names[index]), rates[index]) for index in chosen)
    chosen = [index for index in chosen if rates[index] == rate]
    check_channel_count(len(chosen))
    return chosen


def listed(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(name[:40] for name in names[:most]) + (", ..." if len(names) > most else "")
