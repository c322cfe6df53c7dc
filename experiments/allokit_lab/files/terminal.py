"""An answer as plain text. Nothing in a label is taken as markup or as a terminal's command."""

import math
import re
from typing import Any

import pandas as pd
from tabulate import tabulate

from allokit import Result
from allokit_lab.files.choice import DiscreteProblem
from allokit_lab.files.problem import TableProblem
from allokit_lab.files.rules.rule import listed

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
WIDEST_CELL = 80
# So many limits are shown even where fewer rows are asked for.
LEAST_LIMITS = 200


def printable(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def show_number(number: float | None) -> str:
    if number is None or math.isnan(number):
        return ""
    return str(int(number)) if abs(number) <= 2**53 and number == int(number) else f"{number:.10g}"


def _show(cell: Any) -> str:
    text = show_number(cell) if isinstance(cell, float) else printable(str(cell))
    return text if len(text) <= WIDEST_CELL else f"{text[: WIDEST_CELL - 3]}..."


def _table(frame: pd.DataFrame, most_rows: int) -> str:
    shown = frame.iloc[: most_rows or None]
    columns = [map(_show, cells.tolist()) for _, cells in shown.items()]
    sides = ["right" if dtype.kind in "iuf" else "left" for dtype in shown.dtypes]
    headers, rows = list(map(_show, shown.columns)), zip(*columns, strict=True)
    lines = [tabulate(rows, headers, colalign=sides, disable_numparse=True)]
    if len(frame) > len(shown):
        lines.append(f"... and {len(frame) - len(shown):,} more rows; see --rows and --out")
    return "\n".join(lines)


def _limits(problem: TableProblem, result: Result) -> pd.DataFrame:
    limits = problem.limits(result)
    if "conflict" in result.stats:
        limits = limits[limits["limit"].isin(result.stats["conflict"])].copy()
    left = limits["left"]
    rounding_error = (left % 1 != 0) & (left.abs() < 1e-12 * limits["capacity"].abs())
    limits["left"] = left.mask(rounding_error, 0.0)
    unset = [n for n in limits.columns[1:] if not (limits[n].abs() < math.inf).any()]
    return limits.drop(columns=unset).replace([math.inf, -math.inf], math.nan)


def as_report(problem: TableProblem, result: Result, most_rows: int) -> str:
    """The allocation (at most so many rows; 0 for all), the limits, and how the solve ended."""
    parts = [printable(problem.summary)]
    if result.x is not None:
        allocation = problem.allocation(result)
        parts.append(_table(allocation, most_rows) if len(allocation) else "Nothing is taken.")
    if isinstance(problem, DiscreteProblem):
        if result.solutions is not None:
            parts.append(_table(problem.solutions(result), most_rows))
        elif groups := problem.left_out(result):
            parts.append(printable(f"Left out: {listed(groups)}."))
    if problem.resources:
        parts.append(_table(_limits(problem, result), most_rows and max(most_rows, LEAST_LIMITS)))
    facts = {
        "status": f"{result.status}. {printable(result.message)}",
        "objective": show_number(result.objective),
        "bound": show_number(result.bound),
        "gap": "" if result.gap is None else f"{100 * result.gap:.3g}%",
        "method": f"{result.method}, {result.seconds:.3g} s",
    }
    parts.append("\n".join(f"{name:<11}{text}" for name, text in facts.items() if text))
    return "\n\n".join(parts) + "\n"
