"""Variables that neither their bounds nor the capacity keep finite.

The search runs in a box, and the Lagrangian bound speaks for what lies outside. Each endless
direction is a *ray*, along which the curve has one curvature. A multiplier suits a ray if the
Lagrangian cost rises along all of it; the bound with that variable at the edge then holds beyond.
If it is too weak, the box grows. If no multiplier suits the far ends of all rays, some combination
of them gains for ever.
"""

import math
from typing import NamedTuple

import numpy as np

from allokit._common.inputs import EPSILON, Floats, InputError, Ints
from allokit._common.search import Search
from allokit._numba.jit import tight_kernel
from allokit.families import Custom, Linear
from allokit.result import Status, relative_gap
from allokit.separable.curves import Curves, as_curves, evaluate
from allokit.separable.driver import BranchAndBound
from allokit.separable.pieces import turning_points
from allokit.separable.problem import Problem
from allokit.separable.relaxation import NOISE, respond
from allokit.separable.state import State, new_state

BOXES = (4.0, 1e2, 1e4, 1e6)  # Half-widths, as multiples of the largest amount in the problem.
TRIALS = 33


class Rays(NamedTuple):
    variables: Ints
    directions: Floats
    uses: Floats  # For each unit along the ray.


def has_rays(problem: Problem) -> bool:
    return bool(np.isinf(problem.lower).any() or np.isinf(problem.upper).any())


@np.errstate(all="ignore")
def solve_in_boxes(problem: Problem, search: Search) -> Status:
    down, up = np.flatnonzero(np.isinf(problem.lower)), np.flatnonzero(np.isinf(problem.upper))
    variables, directions = np.concatenate((down, up)), np.repeat([-1.0, 1.0], [len(down), len(up)])
    rays = Rays(variables, directions, directions * problem.weights[variables])
    advice = f"variable {variables[0]} has no bound, and the capacity implies none; give it one"
    if isinstance(problem.family, Custom):
        raise InputError(f"{advice}, since a Custom curve cannot be followed for ever")
    far_costs, far_slopes = evaluate(problem.curves, variables, directions * math.inf)
    far = _suiting(problem, rays, far_slopes)
    scale = _largest_amount(problem)
    for width in BOXES:
        edges = directions * width * scale
        lower, upper = problem.lower.clip(min=-width * scale), problem.upper.clip(max=width * scale)
        costs, slopes = evaluate(problem.curves, variables, edges)
        overflows = not (costs > -math.inf).all()
        if overflows and far[0] > far[1]:  # Only feasibility is in doubt, so drop the costs.
            return _unbounded_if_feasible(problem._replace(lower=lower, upper=upper), search)
        tree = BranchAndBound(problem._replace(lower=lower, upper=upper), search)
        whole = new_state(tree.problem)  # The search trims its own pieces.
        closed = tree.run(proves=False)
        if search.x is None:
            continue
        if far[0] > far[1] or _gains_for_free(problem, whole, rays, far_costs, slopes):
            return Status.UNBOUNDED
        near = _suiting(problem, rays, slopes)
        outside = _bound_outside(
            tree, whole, rays, costs, max(far[0], near[0]), min(far[1], near[1])
        )
        search.tighten(-min(tree.bound, outside))
        if closed and outside >= tree.state.status["cutoff"]:
            return Status.OPTIMAL
        if relative_gap(search.value, max(search.bound, search.value)) <= search.gap:
            return Status.GAP_REACHED
        search.checkpoint()
    if search.x is None:
        return Status.INFEASIBLE
    search.message = f"The optimum may be better: {advice}."
    return Status.APPROXIMATE


def _unbounded_if_feasible(boxed: Problem, search: Search) -> Status:
    free = Linear(0.0)
    BranchAndBound(boxed._replace(family=free, curves=as_curves(free, 1.0)), search).run(
        proves=False
    )
    return Status.INFEASIBLE if search.x is None else Status.UNBOUNDED


def _largest_amount(problem: Problem) -> float:
    """Beyond every bound and inflection, and enough to balance all the finite usage."""
    amounts = np.abs(np.concatenate((problem.lower, problem.upper, turning_points(problem)[1])))
    largest = amounts[np.isfinite(amounts)].max(initial=0.0)
    sizes = np.abs(problem.weights[problem.weights != 0])
    capacity = abs(problem.capacity) if math.isfinite(problem.capacity) else 0.0
    return (
        float(max(largest, (capacity + largest * sizes.sum()) / sizes.min(initial=math.inf))) or 1.0
    )


def _suiting(problem: Problem, rays: Rays, slopes: Floats) -> tuple[float, float]:
    """The range of multipliers at which no ray with these slopes gains. It may be empty."""
    rates, uses = rays.directions * slopes, rays.uses
    if (rates[uses == 0] < 0).any() or (rates == -math.inf).any():
        return math.inf, -math.inf
    low = (rates / uses)[uses < 0].max(initial=0.0 if problem.capacity == math.inf else -math.inf)
    high = (rates / uses)[uses > 0].min(initial=math.inf if problem.equality else 0.0)
    return (high, high) if 0 < low - high <= 2 * EPSILON * abs(high) else (low, high)


def _gains_for_free(
    problem: Problem, whole: State, rays: Rays, far_costs: Floats, slopes: Floats
) -> bool:
    """Whether some ray needs no resource, keeps gaining, and ends below the rest of its curve."""
    frees = (rays.uses < 0) & (not problem.equality)
    free = frees | (rays.uses == 0) | (problem.capacity == math.inf)
    least = _least_net_costs(problem, whole, 0.0)[rays.variables]
    return bool((free & (rays.directions * slopes < 0) & (far_costs <= least)).any())


def _bound_outside(
    tree: BranchAndBound, whole: State, rays: Rays, costs: Floats, low: float, high: float
) -> float:
    """A bound on every allocation outside the box, from multipliers between `low` and `high`."""
    if low > high:
        return -math.inf
    start = min(max(float(tree.tree.nodes["multiplier"][0]), low), high)
    reach = abs(start) or 1.0
    steps = np.outer([-reach, reach], np.geomspace(1e-6, 1e2, TRIALS // 2)).reshape(-1)
    box, bounds = tree.problem, np.full(len(costs), -math.inf)
    edges = np.where(rays.directions > 0, box.upper[rays.variables], box.lower[rays.variables])
    for multiplier in np.unique((start + np.append(steps, 0.0)).clip(low, high)):
        nets = _least_net_costs(box, whole, multiplier)
        worth = multiplier * box.capacity if multiplier else 0.0
        at_edge = costs - multiplier * np.abs(edges) * rays.uses - nets[rays.variables]
        noise = NOISE * (np.abs(nets).sum() + abs(worth))
        bounds = np.fmax(bounds, nets.sum() + worth + at_edge - noise)
    return float(bounds.min())


def _least_net_costs(problem: Problem, state: State, multiplier: float) -> Floats:
    nets = np.empty(problem.size)
    _fill_net_costs(problem.curves, state, float(multiplier), nets)
    return nets


@tight_kernel
def _fill_net_costs(curves: Curves, state: State, multiplier: float, nets: Floats) -> None:
    for k in range(nets.size):
        count = state.variables[k].end - state.variables[k].start
        nets[k] = respond(curves, state, k, count - count, count - 1, multiplier).net
