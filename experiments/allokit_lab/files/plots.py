"""Plots of an answer: value against budget, the curves, or the allocation."""

import io
import math
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes

import allokit
from allokit import Result
from allokit_lab.files.choice import DiscreteProblem
from allokit_lab.files.continuous import SeparableProblem
from allokit_lab.files.problem import TableProblem
from allokit_lab.files.terminal import printable
from allokit_lab.files.writers import write_whole
from allokit_lab.report.style import colour, new_figure

FRONTIER_SECONDS = 30.0
MOST_BARS = 40
MOST_CURVES, MOST_NAMED_CURVES, CURVE_POINTS = 200, 10, 200
LONGEST_LABEL = 36
# Labels are the user's own text: `$` is a dollar sign.
_PLAIN_TEXT: Any = {"text.parse_math": False, "text.usetex": False}


def write_plot(
    path: Path, problem: TableProblem, result: Result, *, budget: bool, maximize: bool
) -> None:
    """Value against `budget` if asked for and within reach; else the allocation."""
    curve = _frontier(problem, maximize) if budget else None
    image = io.BytesIO()
    with matplotlib.rc_context(_PLAIN_TEXT), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, (axes,) = new_figure()
        if isinstance(problem, SeparableProblem):
            _draw_curves(axes, problem, result)
        elif curve is None:
            figure.set_figheight(max(3.0, 1.2 + 0.22 * _draw_allocation(axes, problem, result)))
        else:
            _draw_budget(axes, curve, problem, result)
        figure.savefig(image, format=path.suffix[1:].lower(), dpi=150)
    write_whole(path, image.getvalue())


def _frontier(problem: TableProblem, maximize: bool) -> Any:
    if not isinstance(problem, DiscreteProblem) or (rule := problem.budget) is None:
        return None
    if (groups := problem.model.as_groups(problem.value, rule)) is not None:
        least = problem.minimum[0] if problem.minimum[0] > -math.inf else None
        curve = allokit.frontier(
            *groups,
            problem.capacity[0],
            minimum=least,
            maximize=maximize,
            time_limit=FRONTIER_SECONDS,
        )
        if curve.status == "optimal":
            return curve
    problem.notes.append(
        "value against budget is too large to trace; the plot shows the allocation"
    )
    return None


def _label(text: str) -> str:
    text = printable(text)
    return text if len(text) <= LONGEST_LABEL else f"{text[: LONGEST_LABEL - 1]}…"


def _draw_budget(axes: Axes, curve: Any, problem: TableProblem, result: Result) -> None:
    budget = problem.capacity[0]
    used = np.append(curve.used, budget if math.isfinite(budget) else curve.used[-1])
    best = np.append(curve.objective, curve.objective[-1])
    axes.step(used, best, where="post", color=colour("auto"), label="best value within the budget")
    axes.plot(
        np.ravel(result.used or 0.0), np.array([result.objective]), "ko", label="this allocation"
    )
    axes.set(xlabel=f"budget ({_label(problem.resources[0])})", ylabel="total value")
    axes.legend()


def _draw_curves(axes: Axes, problem: SeparableProblem, result: Result) -> None:
    """Each curve with its chosen point. A row that is off has a hollow one, at the origin."""
    chosen, values, on = problem.bars(result), problem.values(result), result.stats["on"]
    rows = np.unique(np.linspace(0, len(chosen) - 1, MOST_CURVES).round().astype(int))
    xs = np.linspace(*problem.spans(result), CURVE_POINTS)
    ys, named = np.array([problem.family(x)[rows] for x in xs]), len(rows) <= MOST_NAMED_CURVES
    lines = []
    for k, y in zip(rows, ys.T, strict=True):
        style: Any = {} if named else {"color": colour("auto"), "alpha": 0.3, "linewidth": 0.7}
        lines += axes.plot(xs[:, k], y, **style)
        shade = lines[-1].get_color()
        axes.plot(
            chosen.iloc[k],
            values[k],
            "o",
            color=shade,
            mfc=shade if on[k] else "none",
            ms=6 if named else 3,
        )
    some = f"; {len(rows)} of {len(chosen):,} curves" * (len(rows) < len(chosen))
    axes.set(
        title=f"{result.status}, objective {result.objective:.8g}{some}", xlabel="x", ylabel="f(x)"
    )
    if named:
        axes.legend(lines, [_label(chosen.index[k]) + " (off)" * (not on[k]) for k in rows])


def _draw_allocation(axes: Axes, problem: TableProblem, result: Result) -> int:
    """Returns the number of bars."""
    bars = problem.bars(result)
    axes.set_title(f"{result.status}, objective {result.objective:.8g}")
    if len(bars) > MOST_BARS:
        axes.plot(np.arange(1, len(bars) + 1), np.sort(bars.to_numpy())[::-1], color=colour("auto"))
        axes.set(xlabel="rows, largest first", ylabel=bars.name)
        return 0
    axes.barh(range(len(bars)), bars.to_numpy(), color=colour("auto"))
    axes.set_yticks(range(len(bars)), [_label(name) for name in bars.index])
    axes.set(xlabel=bars.name, axisbelow=True)
    axes.invert_yaxis()
    return len(bars)
