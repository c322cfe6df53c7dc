"""Cuts from what propagation implies when one 0-1 column is fixed (Savelsbergh 1994).

A *literal* is a column being 1, or being 0. If a literal narrows another column, the bound moves
in proportion to it. Of literals that each rule out all the others, a clique, at most one holds.
"""

from allokit._numba.jit import inline_step, tight_step
from allokit.discrete.mmkp.branching.nodes import decide
from allokit.discrete.mmkp.cuts.pool import Pool, add, clear, submit
from allokit.discrete.presolve.propagation import LOWER, UPPER, Domain, undo
from allokit.discrete.relaxation.simplex import Simplex

# The rows of `pool.places`: for each literal, how many members rule it out; the first's victims.
HITS, VICTIMS = range(2)
MOST_MEMBERS = 40
LEAST_BREACH = 0.02


@inline_step
def _share(lp: Simplex, literal: int) -> float:
    """Literal 2j + 1 is column j being 1, and 2j its being 0."""
    return lp.basis.x[literal >> 1] if literal & 1 else 1.0 - lp.basis.x[literal >> 1]


@tight_step
def _add_literal(pool: Pool, lp: Simplex, literal: int, times: float) -> None:
    add(pool, lp, literal >> 1, times if literal & 1 else -times)
    pool.state.limit -= 0.0 if literal & 1 else times


@inline_step
def _suppose(domain: Domain, literal: int) -> bool:
    return decide(domain, literal >> 1, (literal >> 1) + 1, 0.0, literal & 1 == 1)


@tight_step
def implied_bounds(pool: Pool, domain: Domain, lp: Simplex, literal: int) -> None:
    mark, share, count = domain.state.size, _share(lp, literal), 0
    holds = _suppose(domain, literal)
    # The cuts wait until the bounds are back, since `submit` reads them.
    for place in range(mark, domain.state.size if holds else mark):
        column = domain.trail[place]
        for side in (LOWER, UPPER):
            sign, old = 2.0 * side - 1.0, domain.trail_bounds[place, side]
            drop = sign * (old - (domain.upper[column] if side else domain.lower[column]))
            breach = sign * (lp.basis.x[column] - old) + drop * share
            if drop > 0.0 and breach > LEAST_BREACH and count < len(domain.lower):
                pool.numbers[0, count], pool.numbers[1, count] = sign, sign * old - drop
                pool.places[VICTIMS, count], count = column, count + 1
    undo(domain, mark)
    if not holds:
        _add_literal(pool, lp, literal, 1.0)
        submit(pool, lp, not holds)
    for k in range(count):
        column, sign, implied = pool.places[VICTIMS, k], pool.numbers[0, k], pool.numbers[1, k]
        pool.state.limit = sign * (domain.upper[column] if sign > 0.0 else domain.lower[column])
        add(pool, lp, column, sign)
        _add_literal(pool, lp, literal, pool.state.limit - implied)
        submit(pool, lp, holds)


@tight_step
def grow_clique(pool: Pool, domain: Domain, lp: Simplex, literal: int) -> None:
    """Add the literal of largest share that conflicts with all so far, while there is one."""
    hits, victims = pool.places[HITS], pool.places[VICTIMS]
    mark, members, count, total = domain.state.size, 0, 0, 0.0
    pool.state.limit = 1.0
    while literal >= 0 and members < MOST_MEMBERS:
        _add_literal(pool, lp, literal, 1.0)
        total += _share(lp, literal)
        holds = _suppose(domain, literal)
        for place in range(mark, domain.state.size if holds else mark):
            column = domain.trail[place]
            was_open = (
                domain.trail_bounds[place, LOWER] == 0.0
                and domain.trail_bounds[place, UPPER] == 1.0
            )
            victim = 2 * column + (domain.upper[column] == 0.0)
            if was_open and column != literal >> 1 and hits[victim] == members:
                hits[victim] += 1
                if members == 0:
                    victims[count], count = victim, count + 1
        undo(domain, mark)
        members, literal, most = members + 1, -1, -1.0 if total > 1.0 + LEAST_BREACH else 1e-6
        for victim in victims[:count]:
            if hits[victim] == members and _share(lp, victim) > most:
                literal, most = victim, _share(lp, victim)
        pool.state.work += 2 * count
    for victim in victims[:count]:
        hits[victim] = 0
    if members > 2:
        submit(pool, lp, members > 2)
    else:
        clear(pool)
