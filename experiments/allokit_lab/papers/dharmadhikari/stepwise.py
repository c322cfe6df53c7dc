"""Algorithm 2 written out step by step, for the forms of it that the library does not offer.

They are Steps 17 and 28 as printed, and the scheme of section 8, which carries one list through
all blocks and stores only the state components in use. It returns the whole last list, which
section 9 needs. Without those forms its lists are those of the library's `decision-state`.
"""

import math
from collections.abc import Collection
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Instance: TypeAlias = tuple[Floats, Floats, Floats]

MARKER_SPACING = 10
BYPASS_GROWTH = 10
# Sums of square roots that are this close are equal.
TIE = 1e-7


class Lists(NamedTuple):
    """The last list, best first, and the counts. A stopped run has only counts so far."""

    values: Floats
    states: Floats
    counts: dict[str, int]
    stopped: bool


def by_peak_ratio(instance: Instance) -> Instance:
    """Section 5's order: by the largest share of a limit that x = 1 takes, rising."""
    value, usage, capacity = instance
    order = np.argsort((usage[:, 1] / capacity).max(axis=1), kind="stable")
    return value[order], usage[order], capacity


def algorithm_2(
    instance: Instance,
    *,
    as_printed: Collection[int] = (),
    blocks: bool = False,
    longest: float = math.inf,
) -> Lists:
    """Run the variables in the order given, until a list has more than `longest` entries.

    `as_printed` holds the steps, of 17 and 28, that keep their ≤. With `blocks`, a resource is in
    the state only from its first user to its last.
    """
    value, usage, capacity = instance
    stored = np.ones((len(value), len(capacity)), bool)
    if blocks:
        uses = usage.max(axis=1) > 0
        stored = (uses.cumsum(axis=0) > 0) & (uses[::-1].cumsum(axis=0)[::-1] > 0)
    margins = [-TIE if step in as_printed else TIE for step in (17, 28)]
    counts = {"L": 0, "UL": 0, "LL": 0, "comparisons": 0, "state_width": int(stored.sum(1).max())}
    values, states, before = np.zeros(1), np.zeros((1, 0)), np.zeros(len(capacity), bool)  # Step 0
    for gains, needs, now in zip(value, usage, stored, strict=True):
        parents, carried = len(values), np.zeros((len(values), now.sum()))
        carried[:, before[now]] = states[:, now[before]]
        values, states = _descendants(values, carried, gains, needs[:, now], capacity[now])
        counts["L"], counts["LL"] = max(counts["L"], len(values)), counts["LL"] + len(values)
        if len(values) > longest:
            return Lists(values, states, counts, stopped=True)
        if parents > 1 and len(values) - parents > BYPASS_GROWTH:  # Steps 8 and 14
            values, states, compared = _undominated(values, states, *margins)
            counts["comparisons"] += compared
        counts["UL"], before = max(counts["UL"], len(values)), now
    return Lists(values, states, counts, stopped=False)


def _descendants(
    values: Floats, states: Floats, gains: Floats, needs: Floats, limits: Floats
) -> tuple[Floats, Floats]:
    """Steps 1 to 13: the feasible entries of the next stage, best first."""
    sums = needs[:, None] + states
    feasible = (sums <= limits + TIE).all(axis=2)
    worth = (gains[:, None] + values)[feasible]
    order = np.argsort(-worth, kind="stable")
    return worth[order], sums[feasible][order]


def _undominated(
    values: Floats, states: Floats, margin_17: float, margin_28: float
) -> tuple[Floats, Floats, int]:
    """Steps 15 to 30. A positive margin makes a step's test <, and a negative one ≤."""
    t_vectors = np.minimum.accumulate(states)
    distinguished = np.append(False, ~(states[1:] + margin_17 < t_vectors[:-1]).any(axis=1))
    kept = np.ones(len(values), bool)
    compared = _eliminate(values, states, t_vectors, distinguished, margin_28, kept)
    return values[kept], states[kept], compared


@njit(nogil=True)
def _eliminate(
    values: Floats, states: Floats, t_vectors: Floats, distinguished: Any, margin: float, kept: Any
) -> int:
    compared = 0
    for entry in range(len(values) - 1, 0, -1):
        if not distinguished[entry]:
            continue
        for rival in range(entry - 1, -1, -1):
            marked = (rival + 1) % MARKER_SPACING == 0
            if marked and _undercuts(states, entry, t_vectors, rival, TIE):  # Step 26
                break
            if values[rival] - values[entry] > TIE:  # Step 27
                compared += 1
                if not _undercuts(states, entry, states, rival, margin):  # Step 28
                    kept[entry] = False
                    break
    return compared


@njit(inline="always")
def _undercuts(states: Floats, entry: int, others: Floats, other: int, margin: float) -> bool:
    for i in range(states.shape[1]):  # noqa: SIM110 (Numba has no generators here)
        if states[entry, i] + margin < others[other, i]:
            return True
    return False
