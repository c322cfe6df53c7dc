"""What the problems read from tables have in common."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from allokit import InputError, Result
from allokit_lab.files.columns import as_text
from allokit_lab.files.numbers import read_argument
from allokit_lab.files.table import Table

Limits: TypeAlias = float | str | Mapping[str, float | str] | None


def named_limits(limits: Limits, flag: str) -> dict[str, float]:
    """Limits by name, where a bare number has the empty name."""
    given = limits if isinstance(limits, Mapping) else {} if limits is None else {"": limits}
    return {str(name): read_argument(number, flag) for name, number in given.items()}


class TableProblem(ABC):
    """A problem read from a table.

    Attributes:
        summary: One line on how the table was understood.
        notes: What the reader guessed or left out.
        source: The path that was read, if there is one.
        other_sources: Those of further tables, such as one of limits.
        resources: The name of each limit.
        capacity, minimum: The most and the least use of each.
    """

    summary: str
    resources: list[str]
    capacity: Any
    minimum: Any = -math.inf

    def __init__(self, table: Table, label: int | None) -> None:
        self._table, self._label = table, label
        self.notes, self.source = table.notes, table.path
        self.other_sources: list[str | None] = []

    @abstractmethod
    def _call(self, **options: Any) -> Result: ...

    @abstractmethod
    def allocation(self, result: Result) -> pd.DataFrame:
        """The table's rows that the result takes, by row number, with all their columns."""

    @abstractmethod
    def bars(self, result: Result) -> "pd.Series[float]":
        """The allocation as one labelled number a row, for a plot."""

    def solve(self, **options: Any) -> Result:
        """Solve with the solver's further arguments. Messages name rows and limits."""
        try:
            result = self._call(**options)
        except InputError as error:
            raise InputError(self._in_own_terms(str(error))) from None
        return replace(result, message=self._in_own_terms(result.message))

    def limits(self, result: Result) -> pd.DataFrame:
        """For each limit: its use, its range, what is left, and its price if there is one."""
        used, price = (np.nan if v is None else v for v in (result.used, result.price))
        frame = pd.DataFrame({"limit": self.resources}).assign(
            used=used, minimum=self.minimum, capacity=self.capacity
        )
        return frame.assign(left=frame["capacity"] - frame["used"], price=price)

    def _name(self, place: int) -> str:
        label = "" if self._label is None else as_text(self._table.cells[self._label].iloc[place])
        return label or f"row {self._table.cells.index[place]}"

    def row_in_words(self, place: int) -> str:
        number, name = f"row {self._table.cells.index[place]}", self._name(place)
        return number if name == number else f"{number} ({name})"

    def _row_of(self, index: list[int]) -> int:
        """The position in the table of an entry of the solver's arrays."""
        return index[0]

    def _in_own_terms(self, message: str) -> str:
        def row(index: str) -> str:
            return self.row_in_words(self._row_of([int(k) for k in index.split(",")]))

        def reword(match: re.Match[str]) -> str:
            if match["variable"]:
                return row(match["variable"])
            if match["name"] in ("capacity", "minimum", "limits"):
                return f"the {match['name'].rstrip('s')} of {self.resources[int(match['index'])]}"
            return f"{match['name']} in {row(match['index'])}"

        pattern = r"variable (?P<variable>\d+)|(?P<name>[a-z_.]+)\[(?P<index>\d+(, \d+)*)\](?! of)"
        try:
            return re.sub(pattern, reword, message)
        except IndexError:  # An index into something else, such as a method's setting.
            return message
