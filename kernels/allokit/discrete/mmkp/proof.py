"""The exact searches on one priced program, and when to start again on a smaller one.

Enumeration is unmatched where the gap is small beside the reduced costs, as with a few dense rows,
and its work can be foreseen. Branching prices again at every node, and so copes with a wide gap.
"""

import math
from bisect import bisect_right
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from allokit.discrete.mmkp.aim import Aim, Steps
from allokit.discrete.mmkp.branching.tree import Tree
from allokit.discrete.mmkp.cuts.rounds import add_cuts
from allokit.discrete.mmkp.enumeration.widening import Enumeration
from allokit.discrete.mmkp.turns import Turns, limited
from allokit.discrete.model.program import Program
from allokit.discrete.relaxation.linear import Relaxation

# A restart needs the core to have shrunk to this share, and the tree to be less than this far done.
RESTART_SHARE, RESTART_BEFORE = 0.6, 0.3
# Cuts are tried after this many times the root's work, and at least so much.
CUTS_AFTER, LEAST_PLAIN_WORK = 4, 6e6
# A tree that is this far done by then gets twice its work again.
PROMISING = 0.2
# A dive may take this many times the work of the root.
DIVE_WORK = 4
# Enumeration leads if the columns have this share of all possible entries, and narrow ranges.
DENSE, NARROW = 0.45, 4
MOST_ENUMERATED_ROWS = 64
# Beside the basic ones, it copes with this many columns of no reduced cost.
MOST_TIES = 16
# Enumeration narrows its own tables, so it starts on a smaller core only from this size.
LARGE = 1000
# Its tables take about this many bytes for each column and row.
TABLE_BYTES = 160
# Where one search leads, the other has this share of its work.
MINOR_SHARE = 0.04
# A young tree's estimate of its own size is taken to be this many times too low.
OPTIMISM = 100
# A proof is hopeless if it looks this many times dearer than all work so far, or than the least.
HOPELESS, LEAST_TRIED = 2000, 3e7
# Where it does not lead, it is first costed after this much work.
LEAST_COSTED = 3e6


@dataclass
class Outlook:
    """What the proofs of one program, over all restarts, have spent and expect still to need."""

    spent: float = 0.0
    left: float = math.inf
    enumerating: bool = False
    cut: bool = False

    @property
    def near(self) -> bool:
        return self.left < 2 * self.spent

    @property
    def hopeless(self) -> bool:
        return self.left > HOPELESS * max(self.spent, LEAST_TRIED)


def is_dense(program: Program) -> bool:
    columns, rows = len(program.value) - program.groups, len(program.low)
    fits = rows <= MOST_ENUMERATED_ROWS and program.upper.mean() <= NARROW
    return bool(fits and len(program.rows.at) >= DENSE * columns * rows)


class Proof:
    def __init__(
        self, root: Relaxation, aim: Aim, outlook: Outlook, threads: int, *, may_enumerate: bool
    ) -> None:
        self._root = self._tight = root
        self._aim, self._outlook, self._threads = aim, outlook, threads
        self._may_enumerate = may_enumerate
        self._dense, self._size = may_enumerate and is_dense(root.program), _size(root.program)
        # Enumeration leads, and finds better allocations than a dive, unless it drowns in ties.
        cost, program = np.abs(root.cost), root.program
        ties = np.count_nonzero(cost <= 1e-9 * cost.max()) - program.groups
        self._suited = self._dense and ties <= MOST_TIES + 2 * len(program.low)
        self._turns, self._cutoff = Turns(aim), math.nan
        self._tree: Tree | None = None
        self._enumeration: Enumeration | None = None
        # The tree's work so far and its closed share, after each chunk.
        self._history = [(0.0, 0.0)]
        self._enumerated_work = 0.0

    def steps(self) -> Generator[float, None, Program | None]:
        """Reaches the aim, or returns a smaller program that is left to search."""
        program, aim, outlook = self._root.program, self._aim, self._outlook
        if (
            outlook.spent == 0
            and not (aim.listing or outlook.cut)
            and (not self._suited or aim.value == -math.inf)
        ):
            yield from self._dive(self._root)
        tables = TABLE_BYTES * len(program.value) * len(program.low)
        affordable = self._may_enumerate and tables <= max(aim.search.memory_limit / 2, 2e7)
        if self._root.optimal and 0 < len(program.low) <= MOST_ENUMERATED_ROWS and affordable:
            self._turns.enter(self._enumerate(), self._enumeration_share)
        self._turns.enter(self._branch(), self._branching_share)
        for work in self._turns.run(until=self._has_shrunk):
            outlook.spent += work
            outlook.enumerating = self._leads()
            outlook.left = (
                self._enumeration_left() if outlook.enumerating else self._branching_left()
            )
            yield work
        if aim.reached:
            return None
        return self._tight.narrowed(aim.cutoff).only_rows(np.arange(len(program.low)))

    def _has_shrunk(self) -> bool:
        if self._aim.cutoff == self._cutoff:
            return False
        self._cutoff = self._aim.cutoff
        if self._leads() and (self._enumeration is not None or self._size < LARGE):
            return False
        if self._tree is not None and self._tree.closed > RESTART_BEFORE:
            return False
        return _size(self._tight.narrowed(self._cutoff)) <= RESTART_SHARE * self._size

    def _branching_share(self) -> float:
        return MINOR_SHARE * (self._outlook.spent > 2 * LEAST_COSTED) if self._leads() else 1.0

    def _branching_left(self) -> float:
        """At the tree's pace over the last half of its work, since the easy parts close first."""
        work, closed = self._history[-1]
        then, closed_then = self._history[bisect_right(self._history, (work / 2, 1.0)) - 1]
        pace = (closed - closed_then) / (work - then) if work > then else 0.0
        return (1 - closed) / pace if pace > 0 else math.inf

    def _enumeration_left(self) -> float:
        return math.inf if self._enumeration is None else self._enumeration.proof_work

    def _leads(self) -> bool:
        """Whether enumeration does."""
        spent, left = self._outlook.spent, self._enumeration_left()
        most = min(OPTIMISM * self._branching_left(), HOPELESS * max(spent, LEAST_TRIED))
        if self._suited and (self._enumeration is None or left <= most or spent < LEAST_COSTED):
            return self._enumerated_work < math.inf
        return left < 2 * spent and self._enumerated_work < 2 * spent

    def _enumeration_share(self) -> float:
        if self._leads() or (self._enumeration is None and self._outlook.spent > LEAST_COSTED):
            return 1.0
        return 0.3 * (self._dense and self._outlook.spent > LEAST_TRIED)

    def _enumerate(self) -> Steps:
        self._enumeration = Enumeration(self._root, self._aim, self._threads)
        yield 300_000 + 30 * len(self._root.program.value) * len(self._root.program.low)
        for work in self._enumeration.steps(0.0 if self._suited else self._outlook.spent / 2):
            self._enumerated_work += work
            yield work
        self._enumerated_work = math.inf

    def _branch(self) -> Steps:
        root, aim = self._root, self._aim
        steps = self._plant(root)
        plain = max(CUTS_AFTER * root.solve_work, LEAST_PLAIN_WORK) - self._outlook.spent / 2
        yield from limited(steps, plain)
        if self._history[-1][1] > PROMISING:
            yield from limited(steps, 2 * self._history[-1][0])
        tight = yield from add_cuts(Relaxation(root.narrowed(aim.cutoff)), aim)
        self._outlook.cut = True
        if len(tight.program.low) > len(root.program.low):
            yield from self._dive(tight)
            self._tight, self._cutoff, steps = tight, math.nan, self._plant(tight)
        yield 0.0  # So that a restart can come first.
        yield from steps

    def _dive(self, root: Relaxation) -> Steps:
        dive = Tree(root, self._aim, diving=True)
        yield from limited(dive.steps(), DIVE_WORK * self._root.solve_work)
        dive.leave()

    def _plant(self, root: Relaxation) -> Steps:
        self._tree, self._history = Tree(root, self._aim), [(0.0, 0.0)]
        for work in self._tree.steps():
            self._history.append((self._history[-1][0] + work, self._tree.closed))
            yield work


def _size(program: Program) -> float:
    """The bits that an allocation takes to write down."""
    return float(np.log2(1 + program.upper - program.lower).sum())
