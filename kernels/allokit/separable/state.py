"""What the kernels of the search share: the node in hand, and a few allocations."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import record_type
from allokit.separable.pieces import cut_into_pieces, identical_neighbours
from allokit.separable.problem import Problem

# A variable has the pieces start:end, and the node allows first to last, counted from start.
# Pieces from `split` on lie on one side of its count, `jump` away in usage; 0 if it is not counted.
# `before` and `after` link identical variables.
VARIABLE = np.dtype(
    [(name, np.float64) for name in ("weight", "lower", "upper", "jump")]
    + [(name, np.int64) for name in ("start", "end", "first", "last", "split", "before", "after")]
)
CHOICE = np.dtype([("x", np.float64), ("cost", np.float64), ("piece", np.int64)])
# Rows of `choices`. The first three take turns as the two ends of a bracket and the next trial.
OTHER_SIDE, FILLED, BEST = 3, 4, 5

new_status = record_type(
    capacity=np.float64,
    equality=np.bool_,
    best=np.float64,  # The cost of row BEST,
    cutoff=np.float64,  # and the bound from which a node cannot beat it but by rounding.
    floor=np.float64,  # The least bound of the nodes that were closed without reaching that.
    solved_from=np.float64,  # The bound that would prove the last fill the best of its node.
    trimmed_at=np.float64,  # The cutoff when the arcs were last shortened.
    node=np.int64,  # The node in hand; -1 if it is none of the tree's, or the root.
    has_counts=np.bool_,
    inner=np.int64,  # The one variable that may be inside an arc; -1 while any may.
    inner_low=np.float64,
    inner_high=np.float64,
    inner_cost_low=np.float64,
    inner_cost_high=np.float64,
    evaluations=np.int64,
    solved=np.int64,
    stored=np.int64,
    waiting=np.int64,
    diving=np.int64,  # The next node, if it does not come from the heap; else -1.
)


class State(NamedTuple):
    """`counted` lists variables by rising jump.

    Of its first p, from `least[p]` to `most[p]` must be on the side that uses more.
    """

    variables: NDArray[Any]
    pieces: NDArray[Any]
    choices: NDArray[Any]
    counted: Ints
    least: Ints
    most: Ints
    extra: Floats  # What the side that uses more adds to each variable's Lagrangian cost.
    pool: Ints
    status: Any


def new_state(problem: Problem) -> State:
    size, status = problem.size, new_status()
    pieces, starts = cut_into_pieces(problem)
    variables = np.zeros(size, VARIABLE)
    variables["weight"] = problem.weights
    variables["lower"], variables["upper"] = problem.lower, problem.upper
    variables["start"], variables["end"] = starts[:-1], starts[1:]
    variables["last"] = np.diff(starts) - 1
    variables["before"], variables["after"] = identical_neighbours(problem)
    status["capacity"], status["equality"] = problem.capacity, problem.equality
    status["best"] = status["cutoff"] = status["floor"] = status["trimmed_at"] = math.inf
    status["inner"] = status["node"] = -1
    least, most, pool = np.zeros((3, size + 1), np.int64)
    choices = np.zeros((BEST + 1, size), CHOICE)
    return State(variables, pieces, choices, pool[:0], least, most, np.zeros(size), pool, status)
