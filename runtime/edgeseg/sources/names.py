"""What a channel's name or unit suggests. It is only a hint: `channels` lets the values decide."""

import re
from collections.abc import Sequence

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
_SLOW_READING = re.compile(r"hr|hrv|heartrate|rate|bpm|rr|ibi|spo|temp|temperature")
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


def is_slow_reading(name: str) -> bool:
    """Whether the name is that of a figure which is worked out about once a beat."""
    return not mentions_heart(name) and any(map(_SLOW_READING.fullmatch, words(name)))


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


def listed(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(name[:40] for name in names[:most]) + (", ..." if len(names) > most else "")
