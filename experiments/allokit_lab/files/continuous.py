"""Tables for the convex and the maximin problem: one row a variable."""

import math
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import allokit
from allokit import InputError, Result
from allokit_lab.files.columns import as_text
from allokit_lab.files.curves import Curves, note_unused, require_known
from allokit_lab.files.grid import Reading, key
from allokit_lab.files.numbers import read_argument
from allokit_lab.files.problem import Limits, TableProblem, named_limits
from allokit_lab.files.table import LABEL_COLUMNS, Floats, Table, TableSource, columns_of


class ContinuousProblem(TableProblem):
    """Attributes: `family`, with one function a row."""

    family: Any
    solver: Callable[..., Result]

    def _call(self, **options: Any) -> Result:
        return self.solver(**options)

    def allocation(self, result: Result) -> pd.DataFrame:
        x = np.zeros(0) if result.x is None else result.x
        columns = {"x": x, "f(x)": self.family(x) if len(x) else x}
        return self._table.rows(np.arange(len(x)), after=columns)

    def bars(self, result: Result) -> "pd.Series[float]":
        names = [self._name(row) for row in range(len(self._table.cells))]
        return pd.Series(result.x, names, name="allocation x")


def _problem(table: Table, name: str | None, curves: Curves) -> ContinuousProblem:
    problem = ContinuousProblem(table, table.choose(name, "--name", *LABEL_COLUMNS))
    problem.family = curves.build(table)
    problem.summary = f"{len(table.cells):,} variables, {curves.describe(table)}"
    return problem


def read_convex(
    source: TableSource,
    family: str,
    capacity: float | str,
    *,
    parameters: Mapping[str, str | float] | None = None,
    name: str | None = None,
    lower: str | float | None = None,
    upper: str | float | None = None,
    usage: str | float | None = None,
    usage_family: str | None = None,
    reading: Reading | None = None,
) -> ContinuousProblem:
    """Read a problem for `solve_convex`.

    Args:
        source: A path, `-` for standard input, an open file or a data frame.
        family: The objective's family, whose parameters are columns.
        parameters: For a parameter: another column, or one number for all rows.
        name: The column of labels.
        lower, upper, usage: A column or a number; by default the column so named, if any.
        usage_family: A family for the usage, whose parameters are named `usage_a` and so on.
    """
    if usage is not None and usage_family is not None:
        raise InputError("give --usage or --usage-family, not both")
    given, limit = parameters or {}, read_argument(capacity, "--capacity")
    curves = [Curves(family, given)]
    curves += [Curves(usage_family, given, "usage_")] if usage_family else []
    require_known(given, *curves)
    named = {"lower": lower, "upper": upper, "usage": usage}
    wanted = [name, *named, *named.values(), *(n for each in curves for n in each.wanted)]
    table = Table(source, wanted, reading)
    low, high = table.setting(lower, "--lower", "lower"), table.setting(upper, "--upper", "upper")
    use = None if usage_family else table.setting(usage, "--usage", "usage")
    table.load([*(k for each in curves for k in each.locate(table)), *columns_of(low, high, use)])

    problem = _problem(table, name, curves[0])
    problem.resources = [table.header[use] if isinstance(use, int) else "total"]
    problem.capacity = limit
    problem.summary += f", {_bound(table, low, '0')} <= x <= {_bound(table, high, 'inf')}"
    problem.solver = partial(
        allokit.solve_convex,
        problem.family,
        limit,
        lower=table.values(low, 0.0, blank=0.0, endless=True),
        upper=table.values(high, math.inf, blank=math.inf, endless=True),
        usage=curves[1].build(table) if usage_family else table.values(use, 1.0),
    )
    flags = {name: f"--{name} {{}}" for name in named}
    note_unused(table, flags | {"integer": "--integer, which is for all rows"}, *curves)
    return problem


def _bound(table: Table, setting: int | float | None, default: str) -> str:
    return table.header[setting] if isinstance(setting, int) else as_text(setting) or default


def read_maximin(
    source: TableSource,
    family: str,
    limits: Limits,
    *,
    parameters: Mapping[str, str | float] | None = None,
    name: str | None = None,
    groups: str | None = None,
    upper: str | float | None = None,
    reading: Reading | None = None,
) -> ContinuousProblem:
    """Read a problem for `solve_maximin`. Other arguments are those of `read_convex`.

    Args:
        limits: By name: a column of coefficients, or a name that the column `groups` lists.
            A bare number limits the sum over all rows.
        groups: The column that lists each row's groups; by default `groups` or `group`.
    """
    given, most = parameters or {}, named_limits(limits, "--limit")
    if not most:
        raise InputError("give a limit, as in --limit 10 or --limit north=3")
    curves = Curves(family, given)
    require_known(given, curves)
    wanted = [name, groups, "groups", "group", upper, "upper", "integer", *curves.wanted]
    table = Table(source, [*wanted, *filter(None, most)], reading)
    lists, whole = table.choose(groups, "--groups", "groups", "group"), table.find("integer")
    high = table.setting(upper, "--upper", "upper")
    columns = {limit: k for limit in most if limit and (k := table.find(limit)) is not None}
    weighted = [k for k in columns.values() if table.holds_numbers(k)]
    table.load([*curves.locate(table), *columns_of(high), *weighted])
    _refuse_lower(table, [*columns.values(), *curves.locate(table), *columns_of(high)])

    members = {} if lists is None else _listed_groups(table, lists, [*most], bool(columns))
    members[""] = np.ones(len(table.cells))
    for limit, k in columns.items():
        members[limit] = _coefficients(table, k) if k in weighted else table.flags(k)
    for limit in most.keys() - members.keys():
        raise InputError(f"--limit {limit!r} is neither a column nor a group; {table.listing()}")

    problem = _problem(table, name, curves)
    problem.resources = [limit or "total" for limit in most]
    problem.capacity = np.array(list(most.values()), float)
    problem.summary += f", x <= {_bound(table, high, 'inf')}"
    problem.solver = partial(
        allokit.solve_maximin,
        problem.family,
        _as_groups([members[limit] for limit in most]),
        problem.capacity,
        upper=table.values(high, math.inf, blank=math.inf, endless=True),
        integer=False if whole is None else table.flags(whole),
    )
    flags = {"upper": "--upper {}", "group": "--groups {}", "integer": "it the name 'integer'"}
    note_unused(table, flags, curves)
    return problem


def _refuse_lower(table: Table, used: list[int]) -> None:
    column = table.find("lower")
    if column is not None and column not in used:
        codes, labels = table.categories(column)
        for code in [k for k, label in enumerate(labels) if label.strip("0.,")][:1]:
            raise InputError(
                f"{table.where((codes == code).argmax(), column)}: maximin takes no lower bounds; "
                "remove or rename the column"
            )


def _coefficients(table: Table, column: int) -> Floats:
    noted = len(table.notes)
    weights = table.numbers(column, blank=0.0)
    del table.notes[noted:]  # Empty is the usual way to say "not in this group".
    for place in np.flatnonzero(weights < 0)[:1]:
        raise InputError(f"{table.where(place, column)} is negative; it must be 0 or more")
    return weights


def _listed_groups(
    table: Table, column: int, limits: list[str], by_columns: bool
) -> dict[str, Floats]:
    """The rows in each group that the column lists. A group without a limit may be a slip."""
    known = {key(limit): limit for limit in limits if limit}
    if len(known) < len([limit for limit in limits if limit]):
        raise InputError("--limit is given twice for one group")
    codes, labels = table.categories(column)
    listed: dict[str, list[int]] = {}
    unlimited: dict[str, int] = {}
    for code, label in enumerate(labels):
        for part in _parts(label, known):
            if key(part) in known:
                listed.setdefault(known[key(part)], []).append(code)
            else:
                unlimited.setdefault(part, code)
    for part, code in list(unlimited.items())[:1]:
        doubt = f"{table.where((codes == code).argmax(), column)}: group {part!r} has no limit"
        if listed or not (by_columns or "" in limits):
            raise InputError(f"{doubt}; give --limit '{part}=NUMBER', where inf means none")
        table.notes.append(f"{doubt}, so the column is only carried through")
    return {limit: np.isin(codes, found).astype(float) for limit, found in listed.items()}


def _parts(label: str, known: Mapping[str, str]) -> list[str]:
    """The names in a cell, parted by signs; or by spaces, unless a name holds them."""
    parts: list[str] = []
    for part in [label] if key(label) in known else re.split(r"[;,|+/\n]", label):
        spaced = key(part) not in known and any(key(word) in known for word in part.split())
        parts += part.split() if spaced else [part.strip()]
    return [part for part in parts if part]


def _as_groups(weights: list[Floats]) -> Any:
    members = [np.flatnonzero(row) for row in weights]
    entries = np.concatenate([row[places] for row, places in zip(weights, members, strict=True)])
    if (entries == 1).all():
        return members
    from scipy.sparse import csr_array

    starts = np.cumsum([0, *map(len, members)])
    return csr_array((entries, np.concatenate(members), starts), (len(weights), len(weights[0])))
