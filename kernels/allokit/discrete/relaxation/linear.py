"""The linear relaxation of a program: setting it up, and reading it."""

import math

import numpy as np

from allokit._common.inputs import EPSILON, Floats, Ints
from allokit._numba.jit import record_type, tight_kernel
from allokit.discrete.model.program import (
    Matrix,
    Program,
    empty_matrix,
    group_of_columns,
    rows_of,
    span,
)
from allokit.discrete.presolve.propagation import Domain, new_domain, use_range
from allokit.discrete.relaxation.basis import Basis
from allokit.discrete.relaxation.bound import solve_bound
from allokit.discrete.relaxation.simplex import OPTIMAL, PAUSED, Simplex

PERTURBATION = 1e-10
# Scores that differ by this share of a typical value are equal.
TIE = 1e-13

# `entries` counts those of the `live` columns; `magnitude` is the last true bound's Σ|term|.
_new_state = record_type(
    work=int,
    iterations=int,
    exchanges=int,
    tight=int,
    live=int,
    entries=int,
    outcome=int,
    moved=bool,
    tie=float,
    objective=float,
    magnitude=float,
)


def relaxation_bytes(program: Program) -> int:
    rows, size = len(program.low), len(program.value)
    return 8 * rows * min(rows, size) + 48 * len(program.rows.at) + 330 * (size + rows)


class Relaxation:
    """`lp` and `domain` share the columns' bounds, so a search changes both at once.

    Rows after the first `propagated` serve the bound alone. These attributes stay as `solve`
    left them, whatever a search does later:

    Attributes:
        bound: A true bound, even if `x` is not `optimal`.
        cost: What one more of a count, or taking an option, takes off the bound.
        multipliers: Positive on a capacity, and negative on a minimum.
    """

    def __init__(self, program: Program, propagated: int | None = None) -> None:
        self.program, size, rows = program, len(program.value), len(program.low)
        domain, width = new_domain(program, propagated), size + rows + 1
        x, value, cost, lower, upper, score, side, rate, reduced, steps = np.zeros((10, width))
        scale, y, ray, weight, residual, solved = np.zeros((6, rows))
        group, place = np.full(width, program.groups), np.full(width, -1)
        group[:size], value[:size] = program.group, program.value
        lower[:size], upper[:size] = program.lower, program.upper
        self.domain = domain._replace(lower=lower[:size], upper=upper[:size])
        basis = Basis(
            empty_matrix(width, len(program.rows.at) + rows),
            group,
            x,
            np.append(program.start[:-1], width - 1),
            np.zeros(program.groups + 1, np.int64),
            np.arange(size, size + rows),
            place,
            np.empty((min(rows, size) + 1, rows)),
            np.empty(rows + 1, np.int64),
            np.empty(rows, np.int64),
            weight,
            residual,
            solved,
            np.empty(rows + 1, np.uint32),
            _new_state(),
        )
        self.lp = Simplex(
            basis,
            Matrix(program.rows.start, program.rows.at, np.empty(len(program.rows.at))),
            scale,
            program.start,
            value,
            cost,
            lower,
            upper,
            y,
            score,
            side,
            np.empty(width, np.uint32),
            ray,
            rate,
            reduced,
            steps,
            np.empty(width + rows, np.int64),
        )
        sizes = np.abs(program.value[program.value != 0])
        typical = (
            float(np.partition(sizes, len(sizes) // 2)[len(sizes) // 2]) if len(sizes) else 1.0
        )
        _load(self.lp, self.domain, typical)
        self.bound, self.optimal, self.solve_work = math.inf, False, 0
        self.x, self.cost, self.multipliers = x[:size], reduced[:size], y

    def solve(self, cutoff: float, most_work: int) -> bool:
        """Go on for so much work. False if there is more to do."""
        program, lp, options = self.program, self.lp, self.program.options
        self.bound = solve_bound(lp, cutoff, most_work)
        outcome, scores = lp.basis.state["outcome"], lp.reduced[: len(program.value)]
        self.optimal, self.multipliers = bool(outcome == OPTIMAL), lp.y * lp.scale
        self.solve_work = self.work
        self.x, self.cost = lp.basis.x[: len(scores)].copy(), -scores
        if options:
            scores = np.where(program.upper[:options] > 0, scores[:options], -1e300)
            best = np.maximum.reduceat(scores, program.start[:-1])
            self.cost[:options] = best[program.group[:options]] - scores
        return bool(outcome != PAUSED or self.bound < cutoff)

    def narrowed(self, cutoff: float) -> Program:
        """The program, less what the reduced costs keep from reaching the cutoff."""
        lower, upper, cost = self.program.lower, self.program.upper, self.cost
        gap = max(self.bound - cutoff, 0.0) * (1 + 8 * EPSILON)
        beyond = np.abs(cost) * (upper - lower) > gap
        reach = np.floor(np.divide(gap, np.abs(cost), out=upper - lower, where=beyond))
        lower, upper = (
            np.where(cost < 0, upper - reach, lower),
            np.where(cost > 0, lower + reach, upper),
        )
        if self.program.groups:
            # The last option of a group is taken.
            group, left = self.program.group, np.bincount(self.program.group, upper)
            options = self.program.options
            lower[:options] = upper[:options] * (left[group[:options]] == 1)
        return self.program.between(lower, upper)

    def start_from(self, other: "Relaxation", kept: Ints) -> None:
        """Take over the basis of a program with the same columns, whose rows `kept` come first.

        The rows that are left out must be slack.
        """
        old, new, size = other.lp.basis, self.lp.basis, len(self.program.value)
        slack = np.flatnonzero(old.place[size + kept] >= 0)
        slack = np.concatenate((slack, np.arange(len(kept), len(new.basic))))
        new.basic[:] = np.concatenate((old.basic[old.basic < size], size + slack))
        new.place[:] = -1
        new.place[new.basic] = np.arange(len(new.basic))
        new.key[:-1], new.x[:size] = old.key[:-1], old.x[:size]
        new.x[size : size + len(kept)] = old.x[size + kept]

    @property
    def work(self) -> int:
        return int(self.lp.basis.state["work"] + self.domain.state["work"])

    @property
    def slack_rows(self) -> np.ndarray:
        return self.lp.basis.place[len(self.program.value) : -1] >= 0


def find_multipliers(value: Floats, usage: Floats, capacity: Floats, start: Ints) -> Floats:
    """For groups under capacities. All are 0 if nothing fits."""
    size, rows = usage.shape
    program = Program(
        value.copy(),
        np.zeros(size),
        np.ones(size),
        start.copy(),
        group_of_columns(start, size),
        rows_of(usage),
        np.full(rows, -math.inf),
        capacity.copy(),
        np.zeros(rows, np.bool_),
        whole_values=False,
    )
    root = Relaxation(program)
    root.solve(-math.inf, 1000 * (size + rows) * (rows + 10))
    return np.maximum(root.multipliers, 0.0) * root.optimal


@tight_kernel
def _load(lp: Simplex, domain: Domain, typical: float) -> None:
    """Scale the rows, give each its own column, and perturb the values."""
    program, basis, columns = domain.program, lp.basis, lp.basis.columns
    size, entries = len(program.value), len(program.rows.at)
    for row in range(len(lp.y)):
        largest = 1e-200
        for k in span(program.rows.start, row):
            largest = max(largest, abs(program.rows.entry[k]))
        scale = lp.scale[row] = 2.0 ** -np.ceil(math.log2(largest))
        for k in span(program.rows.start, row):
            lp.rows.entry[k] = scale * program.rows.entry[k]
        # A missing limit is put where no allocation comes near it.
        least, most, _ = use_range(domain, row)
        beyond = (most - least) / 8 + largest + 1e-9 * max(abs(least), abs(most))
        lp.lower[size + row] = scale * max(program.low[row], least - beyond)
        lp.upper[size + row] = scale * min(program.high[row], most + beyond)
        columns.at[entries + row], columns.entry[entries + row] = row, -1.0
        columns.start[size + row] = entries + row
        basis.place[size + row] = row
    columns.start[-2] = columns.start[-1] = len(columns.at)
    for column in range(size):
        columns.start[column] = domain.columns.start[column]
        noise = 1.0 + (column * column * 0.7548776662466927 + column * 0.5698402909980532) % 1.0
        value = lp.value[column]
        lp.cost[column] = value - PERTURBATION * noise * (abs(value) + typical)
    for k in range(entries):
        columns.at[k] = domain.columns.at[k]
        columns.entry[k] = domain.columns.entry[k] * lp.scale[columns.at[k]]
    for key in basis.key:
        basis.x[key] = 1.0
    basis.state.tie, basis.state.exchanges = TIE * typical, 2**40
