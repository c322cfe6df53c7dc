"""Rules on single rows: those that must be taken, and those that require or exclude others."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from allokit import InputError
from allokit_lab.files.columns import as_text
from allokit_lab.files.groups import fold
from allokit_lab.files.lookalikes import suggestion
from allokit_lab.files.rules.rule import Excludes, Must, Places, Requires, listed
from allokit_lab.files.table import YES_OR_NO, Table

_NOTHING = ("", "-", "–", "—", "none", "n/a")


def must_rules(
    table: Table, setting: int | float | None, most: Any, names: Sequence[str], remedy: str
) -> list[Must]:
    """From a column of counts or of yes and no, or one number for all rows."""
    if setting is None:
        return []
    if isinstance(setting, int):
        (least,) = table.amounts([setting], YES_OR_NO | {"-": 0.0})
    else:
        least = np.full(len(table.cells), setting)

    def where(place: Any) -> str:
        return table.where(place, setting) if isinstance(setting, int) else "--min-count"

    for k in np.flatnonzero(~(np.isfinite(least) & (least >= 0) & (least == np.floor(least))))[:1]:
        raise InputError(f"{where(k)}: {least[k]:.15g} must be a whole number of at least 0")
    for k in np.flatnonzero((least > most) & (least > 0))[:1]:
        allowed = np.broadcast_to(most, len(least))[k]
        raise InputError(
            f"{where(k)}: {names[k]} must be taken {_times(least[k])}, but may be taken at most "
            f"{_times(allowed)}; {remedy}"
        )
    if not isinstance(setting, int):
        return [Must("must take every row", np.arange(len(least)), setting)] * (setting > 0)
    return [
        Must(
            f"must take {names[k]}" + f" {_times(least[k])}" * int(least[k] > 1),
            np.array([k]),
            least[k],
        )
        for k in np.flatnonzero(least).tolist()
    ]


def _times(count: float) -> str:
    return "once" if count == 1 else f"{count:.15g} times"


class Directory:
    """The rows that a name in a cell stands for: a row's label, `group: option`, or a group."""

    def __init__(
        self,
        table: Table,
        labels: Sequence[str],
        groups: Mapping[str, Places],
        similar: str | None,
    ) -> None:
        self._table, self._similar = table, similar
        self._groups = groups
        self._rows: dict[str, list[int]] = {}
        for row, label in enumerate(labels):
            self._rows.setdefault(label, []).append(row)
        for group, rows in groups.items():
            for row in rows.tolist():
                self._rows.setdefault(f"{group}: {labels[row]}", []).append(row)
        self._rows.pop("", None)
        self._known = dict.fromkeys([*self._rows, *groups])
        self._alike = {fold(name): name for name in reversed(self._known)}

    def _spelling(self, name: str) -> str | None:
        """pandas writes the label 3 as 3.0 in a column with gaps."""
        forms = name, re.sub(r"\s*:\s*", ": ", name, count=1), re.sub(r"(?<=\d)\.0$", "", name)
        exact = next((form for form in forms if form in self._known), None)
        return exact or self._alike.get(fold(forms[1])) or self._alike.get(fold(name))

    def knows(self, name: str) -> bool:
        return self._spelling(name) is not None

    def names_in(self, cell: Any) -> Iterator[str]:
        """Semicolons part names, and so do commas, unless a name holds them."""
        if isinstance(cell, Collection) and not isinstance(cell, str):
            yield from filter(None, map(as_text, cell))
        else:
            yield from self._parts(as_text(cell), (r"[;\n]", r"[,|]"))

    def _parts(self, text: str, signs: Sequence[str]) -> Iterator[str]:
        if (text and self.knows(text)) or (text.lower() not in _NOTHING and not signs):
            yield text
        elif text.lower() not in _NOTHING:
            for part in re.split(signs[0], text):
                yield from self._parts(part.strip(), signs[1:])

    def rows_named(self, name: str, place: int, column: int) -> tuple[str, Places]:
        where, known = self._table.where(place, column), self._spelling(name)
        if known and fold(known) == fold(name) and known != name and self._similar != "merge":
            if self._similar is None:
                raise InputError(
                    f"{where}: is {name!r} the same as {known!r}? Correct it, or give "
                    "--similar-groups merge if so"
                )
            known = None
        if known is None:
            raise InputError(f"{where}: {name!r} names no row{suggestion(name, self._known)}")
        rows = self._rows.get(known, [])
        if len(rows) == 1:
            return known, np.array(rows)
        if known in self._groups:
            return known, self._groups[known]
        numbers = listed([str(self._table.cells.index[row]) for row in rows])
        remedy = "write it as group: option" if self._groups else "give each a label of its own"
        raise InputError(f"{where}: {name!r} names rows {numbers}; {remedy}")


def link_rules(
    table: Table,
    requires: int | None,
    excludes: int | None,
    candidates: Sequence[int],
    groups: Mapping[str, Places],
    names: Sequence[str],
    similar: str | None,
) -> list[Requires | Excludes]:
    """Of the `candidates`, the cells refer to the column that has most of what they list."""
    columns = [k for k in (requires, excludes) if k is not None]
    if not columns:
        return []
    if not candidates:
        raise InputError("--requires and --excludes list rows' labels; name their column: --option")
    for column in columns:
        table.require_calculated(column)
    cells = {k: table.cells[k].tolist() for k in columns}

    def misses(directory: Directory) -> int:
        named = (name for k in columns for cell in cells[k] for name in directory.names_in(cell))
        return sum(not directory.knows(name) for name in named)

    directory = min(
        (Directory(table, table.texts(k), groups, similar) for k in candidates), key=misses
    )

    def links(column: int | None) -> Iterator[tuple[int, str, Places]]:
        for row, cell in enumerate(() if column is None else cells[column]):
            for name in directory.names_in(cell):
                assert column is not None
                known, others = directory.rows_named(name, row, column)
                if column == excludes and others.tolist() == [row]:
                    raise InputError(f"{table.where(row, column)}: {name!r} is the row itself")
                yield row, names[others[0]] if len(others) == 1 else known, others

    rules: dict[Any, Requires | Excludes] = {}
    for row, other, others in links(requires):
        if row not in others:
            rule = Requires(f"{names[row]} requires {other}", row, others)
            rules.setdefault((row, *others.tolist()), rule)
    for row, other, others in links(excludes):
        # Two rows that list each other state one rule.
        sides = frozenset(((row,), tuple(others.tolist())))
        rules.setdefault(
            sides, Excludes(f"{names[row]} excludes {other}", row, others[others != row])
        )
    return list(rules.values())
