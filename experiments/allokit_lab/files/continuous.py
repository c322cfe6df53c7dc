"""Tables for the convex, the separable and the maximin problem: one row a variable."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

import allokit
from allokit import InputError, Result
from allokit_lab.files.columns import as_text
from allokit_lab.files.curves import Curves, note_unused, require_known
from allokit_lab.files.grid import Reading
from allokit_lab.files.memberships import as_groups, coefficients, listed_groups
from allokit_lab.files.numbers import read_argument
from allokit_lab.files.problem import Limits, TableProblem, named_limits
from allokit_lab.files.table import LABEL_COLUMNS, Floats, Table, TableSource, columns_of

_FLAGS = {name: f"--{name} {{}}" for name in ("lower", "upper", "usage")}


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


class SeparableProblem(ContinuousProblem):
    """Attributes: `optional`, which says for each row whether it may be off."""

    optional: Any

    def allocation(self, result: Result) -> pd.DataFrame:
        if result.x is None or not np.any(self.optional):
            return super().allocation(result)
        on = result.stats["on"]
        columns = {"on": np.where(on, "yes", "no"), "x": result.x, "f(x)": self.values(result)}
        return self._table.rows(np.arange(len(on)), after=columns)

    def values(self, result: Result) -> Floats:
        return np.where(result.stats["on"], self.family(result.x), 0.0)

    def spans(self, result: Result) -> tuple[Floats, Floats]:
        """Finite ranges that show each curve: its bounds, or as far as the capacity reaches."""
        given, x = cast(partial[Result], self.solver).keywords, np.asarray(result.x)
        with np.errstate(divide="ignore", invalid="ignore"):
            alone = np.abs(np.divide(self.capacity, given["usage"]))
        reach = np.maximum(np.where(np.isfinite(alone), alone, 0.0), np.abs(x).max() or 1.0)
        lower, upper = np.broadcast_arrays(given["lower"], given["upper"], x)[:2]
        lower = np.where(np.isinf(lower), np.minimum(-reach, upper), lower)
        return lower, np.where(np.isinf(upper), np.maximum(reach, lower), upper)


P = TypeVar("P", bound=ContinuousProblem)


def _problem(kind: type[P], table: Table, name: str | None, curves: Curves) -> P:
    problem = kind(table, table.choose(name, "--name", *LABEL_COLUMNS))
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
    named = {"lower": lower, "upper": upper, "usage": usage}
    problem, curves = _one_limit(
        ContinuousProblem,
        source,
        (family, usage_family),
        capacity,
        parameters,
        name,
        named,
        reading,
    )
    note_unused(problem._table, _FLAGS | {"integer": "--integer, which is for all rows"}, *curves)
    return problem


def read_separable(
    source: TableSource,
    family: str,
    capacity: float | str,
    *,
    parameters: Mapping[str, str | float] | None = None,
    name: str | None = None,
    lower: str | float | None = None,
    upper: str | float | None = None,
    usage: str | float | None = None,
    optional: bool = False,
    reading: Reading | None = None,
) -> SeparableProblem:
    """Read a problem for `solve_separable`. Other arguments are those of `read_convex`.

    Args:
        optional: Whether every row may be off. Otherwise the column `optional` says, if any.
    """
    named = {"lower": lower, "upper": upper, "usage": usage}
    problem, curves = _one_limit(
        SeparableProblem, source, (family, None), capacity, parameters, name, named, reading
    )
    table = problem._table
    column = table.find("optional")
    marked = None if column is None else table.flags(column)
    if optional and marked is not None and not marked.all():
        raise InputError("--optional is for all rows, but the column optional says no for some")
    problem.optional = optional if marked is None else marked
    problem.summary += ", or off" * bool(np.any(problem.optional))
    problem.solver = partial(problem.solver, optional=problem.optional)
    note_unused(table, _FLAGS | {"optional": "it the name 'optional'"}, *curves)
    return problem


def _one_limit(
    kind: type[P],
    source: TableSource,
    families: tuple[str, str | None],
    capacity: float | str,
    parameters: Mapping[str, str | float] | None,
    name: str | None,
    named: Mapping[str, str | float | None],
    reading: Reading | None,
) -> tuple[P, list[Curves]]:
    """`families` are those of the objective and the usage; `named` holds the bounds and usage."""
    family, usage_family = families
    given, limit = parameters or {}, read_argument(capacity, "--capacity")
    curves = [Curves(family, given)]
    curves += [Curves(usage_family, given, "usage_")] if usage_family else []
    require_known(given, *curves)
    lower, upper, usage = named.values()
    wanted = [
        name,
        *["optional"] * (kind is SeparableProblem),
        *named,
        *named.values(),
        *(n for each in curves for n in each.wanted),
    ]
    table = Table(source, wanted, reading)
    low, high = table.setting(lower, "--lower", "lower"), table.setting(upper, "--upper", "upper")
    use = None if usage_family else table.setting(usage, "--usage", "usage")
    table.load([*(k for each in curves for k in each.locate(table)), *columns_of(low, high, use)])

    problem = _problem(kind, table, name, curves[0])
    problem.resources = [table.header[use] if isinstance(use, int) else "total"]
    problem.capacity = limit
    problem.summary += f", {_bound(table, low, '0')} <= x <= {_bound(table, high, 'inf')}"
    problem.solver = partial(
        allokit.solve_convex if kind is ContinuousProblem else allokit.solve_separable,
        problem.family,
        limit,
        lower=table.values(low, 0.0, blank=0.0, endless=True),
        upper=table.values(high, math.inf, blank=math.inf, endless=True),
        usage=curves[1].build(table) if usage_family else table.values(use, 1.0),
    )
    return problem, curves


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
    lower: str | float | None = None,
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
    wanted = [
        name,
        groups,
        "groups",
        "group",
        lower,
        "lower",
        upper,
        "upper",
        "integer",
        *curves.wanted,
    ]
    table = Table(source, [*wanted, *filter(None, most)], reading)
    lists, whole = table.choose(groups, "--groups", "groups", "group"), table.find("integer")
    high = table.setting(upper, "--upper", "upper")
    columns = {limit: k for limit in most if limit and (k := table.find(limit)) is not None}
    low = table.setting(lower, "--lower", "lower")
    if lower is None and low in (*columns.values(), *curves.locate(table), *columns_of(high)):
        low = None  # The column so named has another use.
    weighted = [k for k in columns.values() if table.holds_numbers(k)]
    table.load([*curves.locate(table), *columns_of(low, high), *weighted])

    members = {} if lists is None else listed_groups(table, lists, [*most], bool(columns))
    members[""] = np.ones(len(table.cells))
    for limit, k in columns.items():
        members[limit] = coefficients(table, k) if k in weighted else table.flags(k)
    for limit in most.keys() - members.keys():
        raise InputError(f"--limit {limit!r} is neither a column nor a group; {table.listing()}")

    problem = _problem(ContinuousProblem, table, name, curves)
    problem.resources = [limit or "total" for limit in most]
    problem.capacity = np.array(list(most.values()), float)
    problem.summary += f", {_bound(table, low, '0')} <= x <= {_bound(table, high, 'inf')}"
    problem.solver = partial(
        allokit.solve_maximin,
        problem.family,
        as_groups([members[limit] for limit in most]),
        problem.capacity,
        lower=table.values(low, 0.0, blank=0.0),
        upper=table.values(high, math.inf, blank=math.inf, endless=True),
        integer=False if whole is None else table.flags(whole),
    )
    flags = {"lower": "--lower {}", "upper": "--upper {}", "group": "--groups {}"}
    flags["integer"] = "it the name 'integer'"
    note_unused(table, flags, curves)
    return problem
