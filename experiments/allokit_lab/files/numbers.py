"""Numbers as people write them: `1,234.5`, `1.234,5 €`, `(12)`, `15%`, `3 kg`."""

import math
import re
from typing import NamedTuple

from allokit import InputError

LARGEST_EXACT = 2**53
MARKS = (".", ",")
_PLAIN_SIGNS = str.maketrans(
    {chr(0xFF01 + k): chr(0x21 + k) for k in range(94)}  # Full-width forms.
    | dict.fromkeys("−–‒", "-")
    | dict.fromkeys("\xa0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {"’": "'", "￥": "¥"}
)
_CURRENCY = (
    r"[A-Z]{0,2}[$¢£¥฿\u20a0-\u20c0]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|SEK|NOK|DKK|PLN"
    r"|kr\.?|zł|Kč|Rs\.?|Fr\."
)
_WRITTEN = re.compile(
    rf"(?P<a>[-+(]?) *(?P<before>{_CURRENCY})? *(?P<b>[-+(]?) *"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)(?P<power>[eE][-+]?[0-9]+)? *"
    rf"(?P<c>[-)]?) *(?P<after>{_CURRENCY}|%|[^\W\d_]+(?:/[^\W\d_]+)?)? *(?P<d>[-)]?)"
)
# The commonest form, which no other reading fits.
_SIMPLE_DECIMAL = re.compile(r"-?[0-9]{1,99}\.([0-9]{1,2}|[0-9]{4,})")
_SIGNS = {"": 1, "+": 1, "-": -1, "()": -1}
_ACCOUNTING_ZERO = re.compile(rf"({_CURRENCY}) *-|- *({_CURRENCY})")
_INFINITE = re.compile(r"([-+]?)(inf|infinity|∞|unlimited)", re.IGNORECASE)
# These scale a number, so dropping them as a unit would change its meaning.
_MULTIPLIERS = re.compile(r"[kmbe]|m[mn]|bn|mio|mrd|tsd|thousands?|[mb]illions?|[千万萬億亿]")
_LONGEST = 400


def _digits_pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = (
        rf"[1-9]\d{{0,2}}(?P<gap>[{other}' ])\d{{3}}(?:(?P=gap)\d{{3}})*"
        + r"|[1-9]\d?(?:,\d\d)+,\d{3}" * (mark == ".")  # Lakhs and crores.
    )
    return re.compile(rf"(?P<whole>\d*|{grouped})(?:[{mark}](?P<fraction>\d*))?")


_DIGITS = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}


class Written(NamedTuple):
    """What a text is worth with a decimal point and with a decimal comma; NaN if nothing."""

    point: float
    comma: float
    unit: str = ""


NO_NUMBER = Written(math.nan, math.nan)


def is_currency(unit: str) -> bool:
    return re.fullmatch(_CURRENCY, unit) is not None


def read_written(text: str) -> Written:
    if not text.isascii():
        text = text.translate(_PLAIN_SIGNS)
    text = text.strip().removeprefix("'")
    if len(text) > _LONGEST:
        return NO_NUMBER
    if text.isascii() and text.isdigit():
        return _both(_whole(text))
    if _SIMPLE_DECIMAL.fullmatch(text):
        return Written(float(text), math.nan)
    text = " ".join(text.split())
    match = _WRITTEN.fullmatch(text)
    if match is None:
        if infinite := _INFINITE.fullmatch(text):
            return _both(float(f"{infinite[1]}inf"))
        return _both(0.0) if _ACCOUNTING_ZERO.fullmatch(text) else NO_NUMBER
    sign = _SIGNS.get("".join(match.group("a", "b", "c", "d")))
    before, after = match["before"] or "", match["after"] or ""
    if sign is None or (before and after) or _MULTIPLIERS.fullmatch(after.lower()):
        return NO_NUMBER
    if after[:1].isnumeric():  # As in 10² or 1½.
        return NO_NUMBER
    power = int((match["power"] or "e0")[1:]) - 2 * (after == "%")
    point, comma = (sign * _value(match["digits"], mark, power) for mark in MARKS)
    return Written(point, comma, before or after)


def _both(number: float) -> Written:
    return Written(number, number)


def _whole(digits: str) -> float:
    """NaN for a whole number that a float would round."""
    return float(digits) if int(digits) <= LARGEST_EXACT else math.nan


def _value(digits: str, mark: str, power: int) -> float:
    match = _DIGITS[mark].fullmatch(digits)
    if match is None:
        return math.nan
    whole = re.sub(r"\D", "", match["whole"])
    if match["fraction"] is None and not power:
        return _whole(whole)
    number = float(f"{whole}.{match['fraction'] or 0}e{power}")
    return number if math.isfinite(number) else math.nan


def looks_like_number(cell: object) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, int | float) and not isinstance(cell, bool)
    return not all(map(math.isnan, read_written(cell)[:2]))


def read_argument(given: str | float, flag: str) -> float:
    """A number outside a table, where a lone point is always the decimal mark."""
    if not isinstance(given, str):
        return given
    point, comma, unit = read_written(given)
    if not looks_like_number(given) or not (unit in ("", "%") or is_currency(unit)):
        raise InputError(f"{flag}: {given!r} is not a number")
    if "," in given and abs(point - comma) > 0:
        raise InputError(f"{flag}: {given!r} is ambiguous; write {point:.15g} or {comma:.15g}")
    return comma if math.isnan(point) else point
