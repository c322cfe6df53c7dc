"""Limits as flags and arguments give them, before the table is opened."""

import math
import numbers
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import pandas as pd

from allokit import InputError
from allokit_lab.files.columns import as_text
from allokit_lab.files.numbers import read_argument

Range: TypeAlias = float | str | range | tuple[float | None, float | None]
Counts: TypeAlias = Range | Mapping[str, Range | Mapping[Any, Range]] | None
Sums: TypeAlias = float | str | Mapping[str, float | str | Mapping[Any, float | str]] | None


@dataclass(frozen=True)
class Asked:
    """A limit by name, such as `cost@dept:Sales` or `position:GK`. None leaves a side unsaid.

    Attributes:
        kind: Whether the name is of a sum, of a count, or as the table's columns suggest.
        origin: The flag, or the row of a table of limits, for messages.
        rank: A limit replaces one of a lower rank with the same name.
    """

    name: str
    low: float | None
    high: float | None
    kind: Literal["sum", "count", "either"]
    origin: str
    rank: int = 2

    @property
    def columns(self) -> list[str]:
        """The names that the header may have for it."""
        return [self.name, *re.split("[@:]", self.name)[:2]]


def asked_limits(capacity: Sums, minimum: Sums, count: Counts) -> list[Asked]:
    asked = []
    for name, given in _by_name(capacity):
        asked.append(Asked(name, None, _number(given, "--capacity"), "sum", "--capacity"))
    for name, given in _by_name(minimum):
        asked.append(Asked(name, _number(given, "--minimum"), None, "sum", "--minimum"))
    for name, given in _by_name(count):
        asked.append(Asked(name, *read_range(given, "--count"), "count", "--count"))
    return asked


def _by_name(limits: Any) -> Iterator[tuple[str, Any]]:
    """A bare limit has the empty name. `{"position": {"GK": 2}}` is `position:GK`."""
    if not isinstance(limits, Mapping | pd.Series):
        limits = {} if limits is None else {"": limits}
    for name, given in limits.items():
        if isinstance(given, Mapping | pd.Series):
            yield from ((f"{name}:{as_text(label)}", each) for label, each in given.items())
        else:
            yield str(name), given


def _number(given: Any, origin: str) -> float:
    if isinstance(given, str) and ".." in given:
        raise InputError(f"{origin}: {given!r} is a range; give --minimum and --capacity apart")
    try:
        return float(read_argument(given, origin))
    except (TypeError, OverflowError):
        raise InputError(f"{origin}: {given!r:.60} is not a number") from None


def read_range(given: Any, origin: str) -> tuple[float, float]:
    """`N`, `A..B`, `..B` or `A..`; from Python also a pair or a `range`."""
    ends: list[Any]
    if isinstance(given, str):
        ends = [end.strip() or None for end in given.replace("…", "..").split("..")]
    elif isinstance(given, range) and given.step == 1:
        ends = [given.start, given.stop - 1]
    else:
        ends = list(given) if isinstance(given, tuple | list) and len(given) == 2 else [given]
    counts = [None if end is None else _count(end) for end in ends]
    low = -math.inf if counts[0] is None else counts[0]
    high = math.inf if counts[-1] is None else counts[-1]
    if len(counts) > 2 or set(counts) == {None} or not low < math.inf or math.isnan(high):
        raise InputError(
            f"{origin}: {given!r} is not a count; write a whole number, or a range such as "
            "2..5, ..5 (at most) or 2.. (at least)"
        )
    if low > high:
        raise InputError(f"{origin}: {given!r} runs backwards; write {high:g}..{low:g}")
    return low, high


def _count(end: Any) -> float:
    """NaN for what is no count."""
    if isinstance(end, str) and not re.fullmatch(r"\d+(\.0+)?|inf", end):
        return math.nan
    if isinstance(end, bool) or not isinstance(end, str | numbers.Real):
        return math.nan
    count = float(str(end)) if isinstance(end, int) else float(end)
    return count if count >= 0 and (count.is_integer() or count == math.inf) else math.nan
