"""A family of functions from a table: one row a variable, one column a parameter."""

import inspect
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

import allokit
from allokit import InputError
from allokit_lab.files.columns import as_text
from allokit_lab.files.grid import key
from allokit_lab.files.numbers import read_argument
from allokit_lab.files.table import Table, columns_of

FAMILIES = {
    "linear": "Linear",
    "quadratic": "Quadratic",
    "power": "Power",
    "log": "Log",
    "exponential": "Exponential",
    "entropy": "Entropy",
    "hill": "Hill",
    "logistic": "Logistic",
    "piecewise": "PiecewiseLinear",
}


class Curves:
    """`locate` finds the parameters in a header; `build` reads them once the rows are loaded.

    `given` maps parameters to other columns or to numbers. Names start with `prefix`.
    """

    def __init__(self, family: str, given: Mapping[str, Any], prefix: str = "") -> None:
        self.name = "piecewise" if key(family) == "piecewiselinear" else key(family)
        if self.name not in FAMILIES:
            raise InputError(f"the family must be one of {', '.join(FAMILIES)}; not {family!r}")
        self._type = getattr(allokit, FAMILIES[self.name])
        parameters = inspect.signature(self._type).parameters.values()
        self.defaults = {prefix + p.name: p.default for p in parameters}
        by_key = {key(name): setting for name, setting in given.items()}
        self._given = {name: by_key.get(key(name)) for name in self.defaults}
        self.wanted = [name if s is None else s for name, s in self._given.items()]

    def locate(self, table: Table) -> list[int]:
        """The columns of numbers that the family needs."""
        self._settings = {
            n: table.setting(s, f"--parameter {n}", n) for n, s in self._given.items()
        }
        for name, setting in self._settings.items():
            if setting is None and self.defaults[name] is inspect.Parameter.empty:
                table.require(name, f"give --parameter {name}=COLUMN or --parameter {name}=NUMBER")
        return [] if self.name == "piecewise" else columns_of(*self._settings.values())

    def describe(self, table: Table) -> str:
        """Where each parameter comes from, so that a misnamed optional column shows."""
        parts = []
        for name, setting in self._settings.items():
            if isinstance(setting, int):
                column = table.header[setting]
                parts.append(name if key(column) == key(name) else f"{name} = {column}")
            else:
                parts.append(f"{name} = {self.defaults[name] if setting is None else setting:g}")
        return f"{self.name}({', '.join(parts)})"

    def build(self, table: Table) -> Any:
        if self.name == "piecewise":
            return self._type(*(_points(table, *each) for each in self._settings.items()))
        first, *rest = (table.values(s, self.defaults[n]) for n, s in self._settings.items())
        return self._type(np.broadcast_to(first, len(table.cells)), *rest)


def note_unused(table: Table, flags: Mapping[str, str], *curves: Curves) -> None:
    """`Table.note_unused`, with the parameters of these families and of all others."""
    own = {name: f"--parameter {name}={{}}" for each in curves for name in each.defaults}
    families = [Curves(family, {}, prefix) for prefix in ("", "usage_") for family in FAMILIES]
    table.note_unused({**flags, **own}, [name for each in families for name in each.defaults])


def require_known(given: Mapping[str, Any], *curves: Curves) -> None:
    known = [name for each in curves for name in each.defaults]
    for name in given:
        if key(name) not in map(key, known):
            raise InputError(f"--parameter {name!r} is not one of {', '.join(known)}")


def _points(table: Table, name: str, column: int | float | None) -> list[list[float]]:
    if not isinstance(column, int):
        raise InputError(f"--parameter {name} must name a column that lists points, as in '0 5 10'")
    table.require_calculated(column)
    return [
        [
            read_argument(word, table.where(place, column))
            for word in re.split(r",? +|[;|] *", as_text(cell))
        ]
        for place, cell in enumerate(table.cells[column])
    ]
