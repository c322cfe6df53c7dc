"""Lists of allocations, and the cap on that of all optima, which can be astronomically long."""

from dataclasses import dataclass

from allokit._common.inputs import Ints
from allokit._common.search import Search

MAX_SOLUTIONS = 10_000


@dataclass(frozen=True)
class Rows:
    """Allocations as (groups, options) changed from the first. Each is built when it is read."""

    first: Ints
    changes: list[tuple[Ints, Ints]]

    def __len__(self) -> int:
        return len(self.changes)

    def __getitem__(self, index: int) -> Ints:
        row, (groups, options) = self.first.copy(), self.changes[index]
        row[groups] = options
        return row


def record_optima(search: Search, rows: Ints | Rows, complete: bool) -> None:
    """Keep the optima, one a row, and say so if the cap cut the list."""
    search.solutions, search.stats["complete"] = rows, complete
    if not complete:
        search.message = (
            f"Proved optimal. There are more optima than the {len(rows):,} listed; "
            "raise max_solutions to see more."
        )
