"""The kinds of rule. Each is named in the table's words, and measures its own use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from allokit_lab.files.table import Floats

Places: TypeAlias = NDArray[np.intp]
MOST_NAMED = 6


@dataclass(frozen=True, eq=False)
class Sum:
    """low ≤ Σ weight × copies ≤ high, over some rows.

    Attributes:
        amount: The column that is added up; None where copies are counted.
        by, label: The column and the label that pick the rows; empty for all rows.
    """

    name: str
    rows: Places
    weights: Floats
    low: float
    high: float
    amount: str | None
    by: str = ""
    label: str = ""

    def use(self, copies: NDArray[Any]) -> float:
        terms = self.weights * copies[self.rows]
        return math.fsum(terms[terms != 0])


@dataclass(frozen=True, eq=False)
class Must:
    """Each of the rows is taken at least `low` times."""

    name: str
    rows: Places
    low: float
    high: float = math.inf

    def use(self, copies: NDArray[Any]) -> float:
        return float(copies[self.rows].min())


@dataclass(frozen=True, eq=False)
class Requires:
    """Taking `row` needs one of `others`, which are one row or one group. Their copies count."""

    name: str
    row: int
    others: Places
    low: float = -math.inf
    high: float = math.inf

    def use(self, copies: NDArray[Any]) -> float:
        return float(copies[self.others].sum())


@dataclass(frozen=True, eq=False)
class Excludes:
    """`row` is not taken with any of `others`. The use is how many of the two sides are taken."""

    name: str
    row: int
    others: Places
    low: float = -math.inf
    high: float = 1.0

    def use(self, copies: NDArray[Any]) -> float:
        return float(copies[self.row] > 0) + float(copies[self.others].any())


Rule: TypeAlias = Sum | Must | Requires | Excludes


def is_plain(rule: Rule) -> bool:
    """Whether it is a limit on a whole column."""
    return isinstance(rule, Sum) and rule.amount is not None and not rule.by


def family(rule: Rule) -> tuple[Any, ...]:
    """Equal for rules that one clause can state, such as `at most 3 for each club`."""
    if isinstance(rule, Sum):
        return rule.amount, rule.by, rule.low, rule.high
    return (type(rule),)


def in_words(rules: Sequence[Rule]) -> str:
    """One clause for rules of one family."""
    first = rules[0]
    if not isinstance(first, Sum):
        return listed([rule.name for rule in rules], "; ", "; ")
    span = range_in_words(first.low, first.high)
    noun = "row" if span.endswith(" 1") else "rows"
    clause = f"{span} {noun}" if first.amount is None else f"{first.amount} {span}"
    if not first.by:
        return f"{clause} in all"
    if len(rules) == 1:
        return f"{clause} for {first.by} {first.label}"
    labels = [rule.label for rule in rules if isinstance(rule, Sum)]
    return f"{clause} for each {first.by} ({listed(labels)})"


def range_in_words(low: float, high: float) -> str:
    if low == high:
        return f"exactly {low:.15g}"
    if low == -math.inf:
        return f"at most {high:.15g}"
    return f"at least {low:.15g}" if high == math.inf else f"from {low:.15g} to {high:.15g}"


def listed(names: Sequence[str], between: str = ", ", last: str = " and ") -> str:
    if len(names) > MOST_NAMED + 1:
        names = [*names[:MOST_NAMED], f"{len(names) - MOST_NAMED:,} more"]
    return last.join(filter(None, (between.join(names[:-1]), names[-1])))
