"""Finds the sample rate in the lines above a table, as a rate or an interval and in any language."""

import re
from collections.abc import Sequence
from decimal import Decimal

from edgeseg.limits import MAX_RATE
from edgeseg.sources.columns import TIME_UNITS, time_unit
from edgeseg.sources.files.text import cells
from edgeseg.sources.names import is_heart

_NUMBER = r"(?P<number>\d{1,3}(?:[ \xa0\u202f]\d{3})+\b|\d[\d.,]{0,24}(?:e[-+]?\d{1,3})?|\.\d{1,24})"
_HERTZ = (
    r"hz|hert[sz]\w{0,2}|herc\w{0,4}|herz|гц|герц\w{0,2}|χερτζ|ヘルツ|赫[兹茲]?|헤르츠|هرتز|הרץ|हर्ट्ज़?|เฮิรตซ์"
)
_PER_SECOND = r"sps|sa(?:mples?)? ?(?:/|per) ?s(?:ec|econd)?"
_FREQUENCY_UNIT = re.compile(rf"(?P<kilo>k|kilo|к)?(?:{_HERTZ}|{_PER_SECOND})(?![a-z])", re.IGNORECASE)
_RATE_KEY = (
    r"(?<![a-z])(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|fs|srate|sfreq|samples per second)|^\W*rate"
    r"|abtast(?:rate|frequenz)|messrate|(?:fr[eé][cq]u\w+|ta[sx]a|taux)\W(?:de |di |d\W)"
    r"(?:[eé]chantillonnage|muestreo|amostragem|campionamento)|bemonsteringsfrequentie|samplingsfrekvens"
    r"|частота дискретизации|サンプ(?:ル|リング)(?:レート|周波数)"
    r"|[采採取][样樣][速频頻]?率|샘플링? ?(?:속도|레이트|주파수)"
)
_INTERVAL_KEY = (
    r"(?:sampl(?:e|ing)|abtast)[ _-]?(?:intervall?|period|time)"
    r"|^\W*(?:interval|dt|delta[ _]?t|time[ _]?step|(?:per[ií]odo|intervalo) de muestreo)"
)
_AFTER_KEY = (
    r"""(?: ?[(\[](?P<noted>[\w/]{1,9})[)\]]|_(?P<suffix>\w{1,4}))?["'\s:=,;\uff1a]*"""
    rf"""{_NUMBER}["'\s,;]*(?P<unit>.{{0,20}})"""
)
_KEYED_RATE = re.compile(f"(?:{_RATE_KEY}){_AFTER_KEY}", re.IGNORECASE)
_KEYED_INTERVAL = re.compile(f"(?:{_INTERVAL_KEY}){_AFTER_KEY}", re.IGNORECASE)
_BARE_INTERVAL = re.compile(  # BIOPAC's 2 msec/sample, and rdsamp's unit of '0.004 sec'
    rf"""(?:^\W*?|[,;\t]['"(]+){_NUMBER}\s?(?P<unit>\w{{1,12}}(?= ?(?:/|per) ?sample)|sec(?=['")]))""",
    re.IGNORECASE,
)
_ANY_FREQUENCY = re.compile(
    rf"""(?P<key>.*?[^\W\d].*?)(?<![\d.])(?<!\d,){_NUMBER}["\s,;]*(?P<unit>[^\d,;]{{1,20}}?)\W*"""
)
_NOT_SAMPLING = re.compile(
    r"filt|notch|mains|power|netz|secteur|pass|cut|band|stop|\b(?:[hl][pf]f?|line|red|rede|ac|hum|low|high)\b"
    r"|clock|cpu|stim|carrier|tone|фильтр|フィルタ|[滤濾]波|필터|\d\s*(?:[-~\u2013]|to|\.\.)\s*$",
    re.IGNORECASE,
)
_USUAL_FILTERS = (100, 120, 150)
"""In Hz. Under an unknown key these, and anything lower, are as likely a filter's edge or the mains."""


def rate_of_interval(text: str, unit_s: float = 1.0) -> float | None:
    """The roundest rate whose interval prints as this text: 0.002667 s is 375 Hz."""
    text = text.replace(",", ".")
    interval = cells.number(text)
    if not interval or not 1e-9 < interval * unit_s < 1:  # LabVIEW writes 1 s when it was told no timing
        return None
    exact = float(f"{1 / (interval * unit_s):.12g}")
    _, digits, exponent = Decimal(repr(interval) if not text.isascii() else text).as_tuple()
    if exact.is_integer() or len(digits) == 1:
        return exact
    rounded = [float(f"{exact:.{count}g}") for count in range(1, 9)]
    rates = [*rounded[:2], 2.0 ** (round(exact * 0.75).bit_length()), *rounded[2:]]
    return next((r for r in rates if abs(1 / (r * unit_s) - interval) <= 10.0 ** int(exponent) / 2), exact)


def _frequency(text: str) -> float | None:
    first, *others = text.rstrip(",.").split(",")
    if set(others) == {first}:  # one for each channel
        return cells.number(first)
    text = "".join(text.rstrip(",.").split())
    return cells.number(text, "," if re.fullmatch(r"\d{3},\d+", text) else ".")


def _rate_in(match: re.Match[str], is_rate: bool) -> float | None:
    """The unit decides between a rate and an interval. Without one, the key does."""
    fields = match.groupdict()
    for text in filter(None, (fields["unit"], fields.get("noted"), fields.get("suffix"))):
        if frequency := _FREQUENCY_UNIT.match(text):
            rate = _frequency(match["number"])
            return rate and rate * (1000 if frequency["kilo"] else 1)
        word = re.split(r"\W", text)[0]
        if word.lower() == "bpm":
            return None
        if unit := time_unit(word):
            return rate_of_interval(match["number"].rstrip(",."), TIME_UNITS[unit])
    return _frequency(match["number"]) if is_rate else rate_of_interval(match["number"].rstrip(",."))


def stated_rate(lines: Sequence[str], has_stamps: bool = False) -> float | None:
    """What a line calls the sample rate or interval. Of several, a heart signal's is taken."""
    for pattern in (_KEYED_RATE, _BARE_INTERVAL, _KEYED_INTERVAL):
        matches = filter(None, (pattern.search(line[:500]) for line in lines))
        for match in sorted(matches, key=lambda match: not is_heart(match.string[: match.start()])):
            if has_stamps and pattern is _KEYED_INTERVAL and match["number"].rstrip(",.").isdecimal():
                continue  # a timer's 8 ms may be 130 Hz, and the stamps know better
            if rate := _rate_in(match, is_rate=pattern is _KEYED_RATE):
                return rate
    return None


def likely_rate(lines: Sequence[str]) -> float | None:
    """The one frequency, under a key that is not known, that is neither a filter's nor the mains'."""
    rates = set()
    for match in filter(None, (_ANY_FREQUENCY.fullmatch(line) for line in lines if len(line) < 120)):
        if _FREQUENCY_UNIT.fullmatch(match["unit"]) and not _NOT_SAMPLING.search(match["key"]):
            rate = _rate_in(match, is_rate=True)
            if rate and min(_USUAL_FILTERS) < rate <= MAX_RATE and rate not in _USUAL_FILTERS:
                rates.add(rate)
    return rates.pop() if len(rates) == 1 else None
