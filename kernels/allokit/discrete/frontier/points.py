"""The points of a frontier: the entries that fit on their own sums, in order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, Ints
from allokit.discrete.frontier.entries import Entries
from allokit.discrete.model.problem import Problem
from allokit.discrete.model.rounding import search_limits


class Points(NamedTuple):
    """From the worst value to the best.

    Attributes:
        states: Each point's entry.
        used: (points, resources).
        value: As of a maximisation.
        needed: `used`, less the allowance for the point's own cancelling terms.
    """

    states: Ints
    used: Floats
    value: Floats
    needed: Floats


def plain_limits(problem: Problem, capacity: Floats) -> tuple[Floats, Floats]:
    """The limits for an allocation none of whose terms cancel."""
    none = [0.0] * problem.resources
    return search_limits(problem.minimum, capacity, problem.whole_usage, none, problem.rounding)


def arrange(entries: Entries, stride: int = 1) -> Points:
    """The points among every `stride`-th entry."""
    problem = entries.problem
    states, used, value = entries.table(stride)
    cancelled = entries.cancelled(states)
    if cancelled is None:
        order = _order(problem, used, value, 0.0)
        used = used[order]
        return Points(states[order], used, value[order], used)
    # The lists let in whatever the largest allowance would; now each entry has its own.
    spare, (low, high) = 2 * problem.rounding * cancelled, plain_limits(problem, problem.capacity)
    fit = np.flatnonzero(((low <= used + spare) & (used - spare <= high)).all(axis=1))
    order = fit[_order(problem, used[fit], value[fit], cancelled[fit, 0])]
    return Points(states[order], used[order], value[order], (used - spare)[order])


def _order(problem: Problem, used: Floats, value: Floats, cancelled: Floats | float) -> Ints:
    if problem.resources > 1:
        return np.argsort(value, kind="stable")
    return _distinct_steps(problem, used[:, 0], value, np.broadcast_to(cancelled, len(value)))


def _distinct_steps(problem: Problem, used: Floats, value: Floats, cancelled: Floats) -> Ints:
    """The points, in order of use, at which the value rises by more than rounding error."""
    noise = problem.rounding / 4
    rises = np.ones(len(value), np.bool_)
    rises[1:] = value[1:] > np.maximum.accumulate(value)[:-1]
    points = np.flatnonzero(rises)
    if not problem.whole_values:
        points = points[_apart(value[points], noise * np.abs(value[points]))]
    if not problem.whole_usage[0]:
        back = points[::-1]
        points = points[
            _apart(-used[back], noise * (np.abs(used[back]) + 2 * cancelled[back]))[::-1]
        ]
    return points


def _apart(rising: Floats, noise: Floats) -> NDArray[np.bool_]:
    """Marks all but the numbers within noise of an earlier one that is marked."""
    marked = np.diff(rising, prepend=-np.inf) > noise
    # Many small steps add up to a real one.
    anchor = np.maximum.accumulate(np.where(marked, rising, -np.inf))
    return marked | (rising - anchor > noise)
