"""Sums and counts, in all and within labels: from the names asked to the rows that they cover."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from allokit import InputError
from allokit_lab.files.grid import key
from allokit_lab.files.groups import fold
from allokit_lab.files.lookalikes import suggestion
from allokit_lab.files.rules.asked import Asked
from allokit_lab.files.rules.rule import Places, Sum, listed, range_in_words
from allokit_lab.files.table import Floats, Table

# The amount of a count, and of a limit that names no column.
COUNT, UNNAMED = -1, -2
_COUNT_WORDS = ("count", "rows")


class Target(NamedTuple):
    """What a name stands for: the column to add up, the column of labels, and one label."""

    amount: int
    by: int | None = None
    label: str | None = None


def locate(table: Table, asked: Asked) -> Target:
    """A column with the whole name wins over the signs `@` and `:` in it."""
    name, remedy = asked.name, f"check {asked.origin}"
    if not name:
        return Target(COUNT if asked.kind == "count" else UNNAMED)
    if (column := table.find(name)) is not None:
        labels = asked.kind == "either" and table.holds_text(column)
        return Target(COUNT, column) if labels or asked.kind == "count" else Target(column)
    if key(name) in _COUNT_WORDS:
        return Target(COUNT)
    for left, right in _splits(name, "@"):
        amount = table.find(left) if left else UNNAMED
        if key(left) in _COUNT_WORDS and (amount is None or asked.kind == "count"):
            return Target(COUNT, *_labels_named(table, right, remedy))
        if amount is not None and asked.kind != "count":
            return Target(amount, *_labels_named(table, right, remedy))
    has_labels = any(table.find(left) is not None for left, _ in _splits(name, ":"))
    if asked.kind == "count" and "@" in name and not has_labels:
        raise InputError(f"{asked.origin} counts rows; for the sum {name!r}, give --capacity")
    if asked.kind == "count" or (asked.kind == "either" and has_labels):
        return Target(COUNT, *_labels_named(table, name, remedy))
    if has_labels:
        remedy = "a sum within a label is written cost@dept:Sales, and a count --count dept:Sales"
    missing = name if has_labels else re.split("[@:]", name)[0] or name
    return Target(table.require(missing, remedy))


def _splits(name: str, sign: str) -> Iterator[tuple[str, str]]:
    """Each way to part the name, since columns and labels may hold the sign themselves."""
    for found in reversed([*re.finditer(sign, name)]):
        yield name[: found.start()].strip(), name[found.end() :].strip()


def _labels_named(table: Table, name: str, remedy: str) -> tuple[int, str | None]:
    for left, right in [(name, None), *_splits(name, ":")]:
        if (column := table.find(left)) is not None:
            return column, right
    if (column := table.column_with(name)) is not None:
        remedy = f"for that label, write {table.header[column]}:{name}"
    return table.require(name.partition(":")[0], remedy), None


class _Bounds:
    """The two sides of one target, each with the limit that set it."""

    def __init__(self) -> None:
        self.sides: dict[str, Asked] = {}

    def add(self, asked: Asked, name: str) -> None:
        for side in ("low", "high"):
            if getattr(asked, side) is None:
                continue
            earlier = self.sides.setdefault(side, asked)
            if earlier.rank < asked.rank:
                self.sides[side] = asked
            elif earlier is not asked and earlier.rank == asked.rank:
                if earlier.origin == asked.origin:
                    raise InputError(f"{asked.origin} is given twice for {name!r}")
                raise InputError(f"{earlier.origin} and {asked.origin} both limit {name!r}")

    def over(self, general: "_Bounds | None" = None) -> tuple[float, float]:
        sides = (general.sides if general else {}) | self.sides
        low, high = (getattr(sides.get(side), side, None) for side in ("low", "high"))
        return -math.inf if low is None else low, math.inf if high is None else high


def sum_rules(
    table: Table,
    limits: Sequence[tuple[Asked, Target]],
    members_of: Callable[[int], dict[str, Places]],
    keep_apart: bool,
) -> list[Sum]:
    """The rules in the order asked, with labels in the table's order.

    `members_of` gives the rows of each label in a column. With `keep_apart`, a label must be
    asked for exactly as the table has it.
    """
    members = {by: members_of(by) for by in sorted({t.by for _, t in limits if t.by is not None})}
    families: dict[Target, dict[str | None, _Bounds]] = {}
    for asked, target in limits:
        if target.by is not None and target.label is not None:
            label = _known_label(table, target, members[target.by], asked.origin, keep_apart)
            target = target._replace(label=label)
        bounds = families.setdefault(target._replace(label=None), {})
        bounds.setdefault(target.label, _Bounds()).add(asked, _name(table, target))

    everything = np.arange(len(table.cells))
    amounts = {
        k: _amounts(table, k) for k in dict.fromkeys(t.amount for t in families) if k != COUNT
    }
    rules = []
    for target, bounds in families.items():
        weights = np.ones(len(everything)) if target.amount == COUNT else amounts[target.amount]
        amount = None if target.amount == COUNT else table.header[target.amount]
        if target.by is None:
            rules.append(
                Sum(_name(table, target), everything, weights, *bounds[None].over(), amount)
            )
            continue
        by, general = table.header[target.by], bounds.get(None)
        for label, rows in members[target.by].items():
            if own := bounds.get(label, general):
                name, span = _name(table, target._replace(label=label)), own.over(general)
                rules.append(Sum(name, rows, weights[rows], *span, amount, by, label))
                if general and own is not general:
                    _note_lifted(table, name, span, general.over())
        if general:
            _note_unlabelled(table, target.by, members[target.by])
    for column, labels in members.items():
        _note_lists(table, column, labels)
    return rules


def _amounts(table: Table, column: int) -> Floats:
    try:
        return table.numbers(column)
    except InputError as error:
        if not table.holds_text(column):
            raise
        hint = f"to limit the rows of each label, give --count {table.header[column]}=..N"
        raise InputError(f"{error}; {hint}") from None


def _name(table: Table, target: Target) -> str:
    within = "" if target.by is None else table.header[target.by]
    within += "" if target.label is None else f":{target.label}"
    if target.amount != COUNT:
        return table.header[target.amount] + f"@{within}" * bool(within)
    return within or ("rows" if "count" in map(key, table.header) else "count")


def _known_label(
    table: Table, target: Target, members: dict[str, Places], origin: str, keep_apart: bool
) -> str:
    assert target.label is not None and target.by is not None
    if target.label in members:
        return target.label
    # pandas writes 2026 as 2026.0 in a column with gaps.
    forms = fold(target.label), f"{target.label}.0"
    alike = [label for label in members if fold(label) in forms]
    if len(alike) == 1 and not keep_apart:
        return alike[0]
    has = f"it has {listed([*map(repr, members)])}" if members else "it is empty"
    raise InputError(
        f"no row has {target.label!r} in column {table.header[target.by]!r}"
        f"{suggestion(target.label, members)}; {has}; check {origin}"
    )


def _note_lifted(
    table: Table, name: str, own: tuple[float, float], general: tuple[float, float]
) -> None:
    """`team:A=1..` beside `team=..3` lifts the 3, which may not be meant."""
    low = general[0] if own[0] == -math.inf and 0 < general[0] <= own[1] else -math.inf
    high = general[1] if own[1] == math.inf and general[1] >= own[0] else math.inf
    if (low, high) != (-math.inf, math.inf):
        table.notes.append(
            f"{name} has a limit of its own, so '{range_in_words(low, high)}' does not apply to it"
        )


def _note_lists(table: Table, column: int, members: dict[str, Places]) -> None:
    """`MID/FWD` beside `MID` may be meant to count under both."""
    for label, rows in members.items():
        parts = [part.strip() for part in re.split("[;,|/]", label)]
        if known := [part for part in parts if part != label and part in members]:
            where = table.where(rows[0], column)
            table.notes.append(f"{where}: {label!r} is a label of its own, apart from {known[0]!r}")
            return


def _note_unlabelled(table: Table, column: int, members: dict[str, Places]) -> None:
    bare = np.ones(len(table.cells), bool)
    for rows in members.values():
        bare[rows] = False
    if bare.all():
        raise InputError(f"column {table.header[column]!r} has no labels")
    if bare.any():
        more = f" and {bare.sum() - 1:,} more" * int(bare.sum() > 1)
        note = (
            f"{table.where(bare.argmax(), column)}{more}: empty, so under no label's limit; "
            "--fill-groups continues the label above"
        )
        table.notes += [note] * (note not in table.notes)
