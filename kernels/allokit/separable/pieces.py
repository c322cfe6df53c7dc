"""Cutting each curve into pieces of one curvature.

A piece is convex (perhaps a single point), a concave *arc*, or the point at which a variable is
off. Each end of a concave stretch also belongs to a convex piece, so an allocation needs an arc
only to lie strictly inside that stretch. A stretch is cut into two arcs, so that its ends can fall
on different sides of a count.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from allokit import forms
from allokit._common.inputs import EPSILON, Floats, InputError, Ints
from allokit._numba.jit import tight_kernel
from allokit.convex.convexity import bends_down, inflection
from allokit.families import Custom
from allokit.separable.curves import evaluate
from allokit.separable.custom import custom_turns, require_one_curvature
from allokit.separable.problem import Problem

CONVEX, ARC, OFF = range(3)
_ENDS = ("low", "high", "cost_low", "cost_high", "slope_low", "slope_high")
# `barred_in` is the last node that was loaded without this arc.
PIECE = np.dtype(
    [*((name, np.float64) for name in _ENDS), ("kind", np.int64), ("barred_in", np.int64)]
)


def cut_into_pieces(problem: Problem) -> tuple[NDArray[Any], Ints]:
    """All pieces, by variable and then by x, and where each variable's start. Bounds are finite."""
    owner, low, high, concave = _stretches(problem)
    opens = np.concatenate(([True], owner[1:] != owner[:-1]))[: len(owner)]
    # A stretch gives up to four pieces: its low end, itself or its two halves, and its high end.
    needs_low = concave & (opens | np.roll(concave, 1))
    wanted = np.column_stack(
        (needs_low, np.ones_like(concave), concave, concave & np.roll(opens, -1))
    )
    middle = np.where(concave, 0.5 * low + 0.5 * high, high)
    arcs = np.where(concave, ARC, CONVEX)
    kind = np.column_stack((0 * arcs + CONVEX, arcs, arcs, 0 * arcs + CONVEX))[wanted]
    low, high = (
        np.column_stack((low, low, middle, high))[wanted],
        np.column_stack((low, middle, high, high))[wanted],
    )
    owner = owner.repeat(wanted.sum(axis=1))

    on = np.zeros(len(owner), PIECE)
    on["low"], on["high"], on["kind"] = low, high, kind
    on["cost_low"], on["slope_low"] = _at_end(problem, owner, low, high)
    on["cost_high"], on["slope_high"] = _at_end(problem, owner, high, low)
    optional = np.flatnonzero(problem.optional)
    off = np.zeros(len(optional), PIECE)
    off["kind"] = OFF
    # Off comes first, unless the variable is otherwise negative.
    rank = np.concatenate((3 * owner + 1, 3 * optional + 2 * (problem.lower[optional] < 0)))
    order = np.argsort(rank, kind="stable")
    starts = rank[order].searchsorted(3 * np.arange(problem.size + 1))
    return np.concatenate((on, off)).take(order), starts


def _stretches(problem: Problem) -> tuple[Ints, Floats, Floats, NDArray[np.bool_]]:
    """The intervals between bounds and inflections: whose, from, to, and whether concave."""
    owner, turns = turning_points(problem)
    inside = (problem.lower[owner] < turns) & (turns < problem.upper[owner])
    may_be_on = np.flatnonzero(problem.lower <= problem.upper)
    owner = np.concatenate((may_be_on, owner[inside]))
    low = np.concatenate((problem.lower[may_be_on], turns[inside]))
    order = np.lexsort((low, owner))
    owner, low = owner[order], low[order]
    high = problem.upper[owner]
    high[:-1] = np.where(owner[1:] == owner[:-1], low[1:], high[:-1])
    first, last = _at_end(problem, owner, low, high)[1], _at_end(problem, owner, high, low)[1]
    concave = (low < high) & (first > last)
    if isinstance(problem.family, Custom):
        require_one_curvature(problem, owner, low, high, concave)
    return owner, low, high, concave


def turning_points(problem: Problem) -> tuple[Ints, Floats]:
    """Pairs of a variable and an x between which no curve changes its curvature."""
    form = problem.family._form
    if isinstance(problem.family, Custom):
        return custom_turns(problem, problem.family)
    if not isinstance(form, forms.PiecewiseForm):
        return np.arange(problem.size), np.full(problem.size, inflection(form))
    down = np.zeros(len(form.xs), np.bool_)
    _mark_concave_kinks(form, problem.curves.sign, down)
    # A run of concave kinks is one stretch, from the point before it to the point after.
    points = np.flatnonzero(~down & (np.roll(down, 1) | np.roll(down, -1)))
    if len(form.starts) == 2:
        return np.arange(problem.size).repeat(len(points)), np.tile(form.xs[points], problem.size)
    return form.starts.searchsorted(points, side="right") - 1, form.xs[points]


@tight_kernel
def _mark_concave_kinks(form: Any, sign: float, down: NDArray[np.bool_]) -> None:
    for curve in range(form.starts.size - 1):
        for point in range(form.starts[curve] + 1, form.starts[curve + 1] - 1):
            down[point] = bends_down(form, sign, point)


def _at_end(problem: Problem, owner: Ints, end: Floats, other: Floats) -> tuple[Floats, Floats]:
    """The cost at one end of each interval, and the slope there from within."""
    costs, slopes = evaluate(problem.curves, owner, end)
    if isinstance(problem.family._form, forms.PiecewiseForm):
        slopes = evaluate(problem.curves, owner, np.nextafter(end, other))[1]
    elif isinstance(problem.family, Custom):  # It may have a kink here, or no derivative.
        nudge = 4 * EPSILON * np.abs(end) + 1e-100
        within = end + np.clip(other - end, -nudge, nudge)
        slopes = evaluate(problem.curves, owner, within)[1]
        problem.family._raise_failure()
    for i in np.flatnonzero(~(costs > -np.inf) | (np.isnan(slopes) & (end != other)))[:1]:
        what = "has no derivative" if costs[i] > -np.inf else f"is {problem.curves.sign * costs[i]}"
        raise InputError(f"objective of variable {owner[i]} {what} at x = {end[i]:g}")
    return costs, slopes


def identical_neighbours(problem: Problem) -> tuple[Ints, Ints]:
    """For each variable, the previous and the next one with all the same data; or -1."""
    form = problem.family._form
    if isinstance(form, forms.PiecewiseForm):
        seen: dict[bytes, int] = {}
        points, starts = np.column_stack(form[:2]), form.starts.tolist()
        curves = (points[first:end].tobytes() for first, end in pairwise(starts))
        columns = [np.array([seen.setdefault(curve, len(seen)) for curve in curves])]
    else:
        columns = list(form.table.T if isinstance(form, forms.CustomForm) else form)
    columns = [column for column in columns if len(column) == problem.size]
    keys = np.array([*columns, problem.weights, problem.lower, problem.upper, problem.optional])
    order = np.lexsort(keys)
    same = (keys[:, order[1:]] == keys[:, order[:-1]]).all(axis=0)
    before, after = np.full((2, problem.size), -1)
    before[order[1:][same]], after[order[:-1][same]] = order[:-1][same], order[1:][same]
    return before, after
