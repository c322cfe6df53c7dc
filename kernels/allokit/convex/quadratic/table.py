"""Searching a bracket from Python: one pass pegs variables, and Newton's method does the rest."""

from typing import NamedTuple

from allokit.convex.quadratic.newton import find_multiplier
from allokit.convex.quadratic.passes import Scratch, Terms, new_scratch, peg


class Root(NamedTuple):
    """What `find_multiplier` returns."""

    verdict: int
    low: float
    high: float
    share: float
    cap: float
    steps: int

    @property
    def blend(self) -> tuple[float, float, float, float]:
        """The arguments of `write`."""
        return self.low, self.high, self.share, self.cap


class Table:
    """A problem, the room for its undecided variables, and the work so far."""

    def __init__(self, terms: Terms, room: int) -> None:
        self.terms = terms
        self.scratch: Scratch = new_scratch(room)
        self.passes = self.tabled = self.steps = 0

    def between(self, capacity: float, low: float, high: float, origin: float) -> Root | None:
        """The multiplier, if it is in the bracket. None for input that this path does not take."""
        pegged = peg(self.terms, low, high, origin, self.scratch)
        self.passes += 1
        if pegged[0] < 0:
            return None
        if pegged[0] > self.scratch.table.shape[1]:
            self.scratch = new_scratch(pegged[0])
            return self.between(capacity, low, high, origin)
        found = Root(
            *find_multiplier(pegged, self.terms.sign, capacity, low, high, origin, self.scratch)
        )
        self.tabled += pegged[0]
        self.steps += found.steps
        return found
