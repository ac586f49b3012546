"""Finds the sample rate in the lines above a table, as a rate or an interval and in many languages.

A frequency counts only under a key that means sampling, since filters and the mains are given in Hz too.
"""

import math
import re
from collections.abc import Sequence
from decimal import Decimal

from edgeseg.limits import MIN_RATE
from edgeseg.sources.columns import TIME_UNITS, time_unit
from edgeseg.sources.files.text import cells
from edgeseg.sources.names import is_heart

_NUMBER = r"(?P<number>\d{1,3}(?:[ \xa0\u202f]\d{3})+\b|\d[\d.,]{0,24}(?:e[-+]?\d{1,3})?|\.\d{1,24})"
_FREQUENCY_UNIT = re.compile(
    r"(?P<kilo>k|kilo|к)?(?:hz|hertz|гц|sps|s(?:a|amples?)? ?(?:/|per) ?s)", re.IGNORECASE
)
_RATE_KEYS = (
    r"(?:\b|(?<=e[ck]g_))(?:sampl(?:e|ing)s?[ _-]?(?:rate|fre[qk]\w*)|fs|srate|sfreq|samples per second)",
    r"^\W*rate(?!\W*\d\d(?:\.\d+)?\W*$)",  # Rate: 72 is the heart's
    r"abtast(?:rate|frequenz)|messrate|bemonsteringsfrequentie|näytteenottotaajuus|próbkowania",
    r"(?:fr[eé][cq]u\w+|ta[sx]a|taux) d\w?\W(?:[eé]chantillonnage|muestreo|amostragem|campionamento)",
    r"частота дискретизации|サンプ(?:ル|リング)(?:レート|周波数)",
    r"[采採取][样樣][速频頻]?率|샘플링? ?(?:률|속도|레이트|주파수)",
    r"meetfrequentie|(?:vzorkovací|örnekleme|mintavételi) \w+|lấy mẫu|laju sampel",
    r"δειγματοληψίας|דגימה|العين\w+|สุ่มตัวอย่าง",
)
_INTERVAL_KEYS = (
    r"(?:sampl(?:e|ing)|abtast)[ _-]?(?:intervall?|period|time)",
    r"^\W*(?:interval|dt|delta[ _]?t|time[ _]?step|(?:per[ií]odo|intervalo) de muestreo)",
)


def _keyed(keys: Sequence[str]) -> re.Pattern[str]:
    """A key and its number. The unit may follow either: `fs (Hz): 250`, `fs_hz=250`, `fs: 250 Hz`."""
    unit_of_key = r"(?:(?: ?[(\[]|_)(?P<unit_of_key>(?:[^\W\d]|/){1,9})[)\]]?)?"
    value = rf"""["'\s:=,;\uff1a]*{_NUMBER}["'\s,;]*(?P<unit>.{{0,20}})"""
    return re.compile(f"(?:{'|'.join(keys)}){unit_of_key}{value}", re.IGNORECASE)


_KEYED_RATE, _KEYED_INTERVAL = _keyed(_RATE_KEYS), _keyed(_INTERVAL_KEYS)
_SPELLED_RATE = re.compile(  # Apple Health translates the key more often than the unit
    r"(?<![\d.])(?P<number>\d{3,5}(?:[.,]\d+)?)\s(?P<unit>hertz)\W*$", re.IGNORECASE
)
_BARE_INTERVAL = re.compile(  # BIOPAC's 2 msec/sample, and rdsamp's unit of '0.004 sec'
    rf"""(?:^\W*?|[,;\t]['"(]+){_NUMBER}\s?(?P<unit>\w{{1,12}}(?= ?(?:/|per) ?sample)|sec(?=['")]))""",
    re.IGNORECASE,
)


def rate_of_interval(text: str, unit_s: float = 1.0) -> float | None:
    """The roundest rate whose interval prints as this text: 0.002667 s is 375 Hz."""
    text = text.replace(",", ".")
    interval = cells.number(text)
    if not interval or not 1e-9 < interval * unit_s < 1:  # LabVIEW writes 1 s when it was told no timing
        return None
    exact = float(f"{1 / (interval * unit_s):.12g}")
    _, digits, exponent = Decimal(text if re.fullmatch(r"[0-9.eE+-]+", text) else repr(interval)).as_tuple()
    if exact.is_integer() or len(digits) == 1:
        return exact
    rounded = [float(f"{exact:.{count}g}") for count in range(1, 9)]
    power_of_two = 2.0 ** round(math.log2(exact))
    half_digit = 10.0 ** int(exponent) / 2
    candidates = [*rounded[:2], power_of_two, *rounded[2:]]
    return next((rate for rate in candidates if abs(1 / (rate * unit_s) - interval) <= half_digit), exact)


def _frequency(text: str) -> float | None:
    first, *others = text.split(",")
    if set(others) == {first}:  # one for each channel
        return cells.number(first)
    return cells.number("".join(text.split()), "," if re.fullmatch(r"\d{3},\d+", text) else ".")


def _rate_in(match: re.Match[str]) -> float | None:
    """The unit decides between a rate and an interval. Without one, the key does."""
    number, is_rate = match["number"].rstrip(",."), match.re is _KEYED_RATE
    for unit in filter(None, (match["unit"], match.groupdict().get("unit_of_key"))):
        if frequency := _FREQUENCY_UNIT.match(unit):
            rate = _frequency(number)
            return rate and rate * (1000 if frequency["kilo"] else 1)
        word = re.split(r"\W", unit)[0]
        if word.lower() == "bpm":
            return None
        if time := time_unit(word):
            rate = rate_of_interval(number, TIME_UNITS[time])
            if not is_rate or (rate and rate >= MIN_RATE):  # else the word belongs to the next field
                return rate
    return _frequency(number) if is_rate else rate_of_interval(number)


def stated_rate(lines: Sequence[str], has_stamps: bool = False) -> float | None:
    """What a line calls the sample rate or interval. Of several, a heart signal's is taken."""
    for pattern in (_KEYED_RATE, _SPELLED_RATE, _BARE_INTERVAL, _KEYED_INTERVAL):
        matches = filter(None, (pattern.search(line[:500]) for line in lines))
        for match in sorted(matches, key=lambda match: not is_heart(match.string[: match.start()])):
            if not (rate := _rate_in(match)):
                continue
            # A timer's 8 ms may be 130 Hz, and 0.8 s may lie between beats. Stamps know better.
            is_doubtful = match["number"].rstrip(",.").isdecimal() or rate < MIN_RATE
            if not (has_stamps and pattern is _KEYED_INTERVAL and is_doubtful):
                return rate
    return None
