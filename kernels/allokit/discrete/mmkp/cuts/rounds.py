"""Rounds of cuts at the root, for as long as they close the gap."""

from collections.abc import Generator

import numpy as np

from allokit._common.inputs import Ints
from allokit._numba.jit import tight_kernel
from allokit.discrete.mmkp.aim import NO_CUTOFF, Aim
from allokit.discrete.mmkp.cuts.conflict import grow_clique, implied_bounds
from allokit.discrete.mmkp.cuts.cover import cover_row
from allokit.discrete.mmkp.cuts.pool import Pool, choose_cuts, new_pool
from allokit.discrete.mmkp.cuts.rounding import add_equation, round_draft
from allokit.discrete.mmkp.root import solve_root
from allokit.discrete.model.program import Matrix
from allokit.discrete.presolve.propagation import Domain
from allokit.discrete.relaxation.basis import NOISE
from allokit.discrete.relaxation.linear import Relaxation
from allokit.discrete.relaxation.simplex import Simplex

MOST_ROUNDS = 40
# Rounds end after so many in a row that each gain less than this share of all that was gained.
MOST_STALLS, STALL = 2, 0.02
# Cuts make every node dearer, so they are kept only if they close this share of the gap.
WORTH_KEEPING = 0.08
TABLEAU_ROWS = 30
FRACTIONAL = 0.01
# Covers are tried with the items held in whose share is at least each of these.
SURE_SHARES = (1 - 1e-7, 0.8, 0.6, 2.0)
PYTHON_WORK = 150_000


def add_cuts(root: Relaxation, aim: Aim) -> Generator[float, None, Relaxation]:
    """The relaxation with the cuts that bind, or `root` itself if they are not worth it."""
    own, best, stalls = len(root.program.low), root, 0
    yield from solve_root(root, aim)
    for _ in range(MOST_ROUNDS):
        if stalls == MOST_STALLS or aim.reached or not best.optimal:
            break
        work = best.work
        cuts, limit, whole, more_work = _find_cuts(best, own)
        yield best.work - work + more_work + PYTHON_WORK
        if len(limit) == 0:
            break
        tighter = _with_cuts(best, own, (cuts, np.full(len(limit), -np.inf), limit, whole))
        yield from solve_root(tighter, aim)
        if not (tighter.optimal or aim.reached):
            break
        stalled = best.bound - tighter.bound <= STALL * (root.bound - tighter.bound) + 1e-9 * abs(
            root.bound
        )
        best, stalls = tighter, (stalls + 1) * stalled
    gap = root.bound - aim.cutoff if aim.cutoff > NO_CUTOFF else 0.0
    if best is root or aim.reached or root.bound - best.bound < WORTH_KEEPING * gap:
        return root
    best = _with_cuts(best, own, None)
    aim.search.count("cuts", len(best.program.low) - own)
    yield from solve_root(best, aim)
    return best


def _with_cuts(old: Relaxation, own: int, more: tuple | None) -> Relaxation:
    """Less the cuts that have gone slack."""
    kept = np.flatnonzero(~old.slack_rows | (np.arange(len(old.program.low)) < own))
    program = old.program.only_rows(kept)
    new = Relaxation(program if more is None else program.with_rows(*more), propagated=own)
    new.start_from(old, kept)
    return new


def _find_cuts(root: Relaxation, own: int) -> tuple[Matrix, np.ndarray, np.ndarray, int]:
    program, basis = root.program, root.lp.basis
    size = len(program.value)
    pool = new_pool(program, 200 + 6 * own)
    doubt = np.abs(root.x - np.rint(root.x))
    fractional = np.flatnonzero(doubt > FRACTIONAL)
    fractional = fractional[np.argsort(-doubt[fractional], kind="stable")]
    # Short rows of the inverse make sparse and deep cuts.
    places = basis.place[fractional][basis.place[fractional] >= 0]
    merit = doubt[basis.basic[places]] / np.sqrt(basis.weight[places].clip(1e-6))
    places = places[np.argsort(-merit, kind="stable")[:TABLEAU_ROWS]]
    _separate(pool, root.domain, root.lp, own, fractional, places)
    count = int(pool.state["cuts"])
    lengths = np.diff(pool.cuts.start[: count + 1])
    order = np.argsort(-pool.depth[:count] * (2 - lengths / size), kind="stable")
    chosen = order[: choose_cuts(pool, order, 5 * size + program.rows.start[own] // 2)]
    # Twice transposed, since a row lists its columns in order.
    cuts = pool.cuts.select(chosen).transposed(size).transposed(len(chosen))
    return cuts, pool.limit[chosen], pool.whole[chosen], int(pool.state["work"])


@tight_kernel
def _separate(
    pool: Pool, domain: Domain, lp: Simplex, own: int, fractional: Ints, places: Ints
) -> None:
    program, basis, size = domain.program, lp.basis, len(domain.lower)
    until = domain.state.work + 100_000 + 100 * program.rows.start[own]
    for column in fractional:
        if domain.upper[column] == 1.0 and domain.state.work < until:
            for literal in (2 * column + 1, 2 * column):
                implied_bounds(pool, domain, lp, literal)
                grow_clique(pool, domain, lp, literal)
    for row in range(own):
        use, lower, upper = basis.x[size + row], lp.lower[size + row], lp.upper[size + row]
        if program.rows.start[row + 1] - program.rows.start[row] > 2:
            for sure in SURE_SHARES:
                if upper - use < 0.5:
                    cover_row(pool, lp, row, 1.0, upper, program.whole[row], sure)
                if use - lower < 0.5:
                    cover_row(pool, lp, row, -1.0, -lower, program.whole[row], sure)
            if min(upper - use, use - lower) < 0.1:
                round_draft(pool, lp, program, add_equation(pool, lp, row, 1.0))
    for place in places:
        magnitude = 0.0
        for slot in range(basis.state.tight):
            if abs(basis.inverse[slot, place]) > 1e3 * NOISE:
                magnitude += add_equation(pool, lp, basis.tight[slot], basis.inverse[slot, place])
        round_draft(pool, lp, program, magnitude)
