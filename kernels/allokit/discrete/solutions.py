"""The cap on a list of all optima, which can be astronomically long."""

from allokit.inputs import Ints
from allokit.search import Search

MAX_SOLUTIONS = 10_000


def record_optima(search: Search, rows: Ints, complete: bool) -> None:
    """Keep the optima, one a row, and say so if the cap cut the list."""
    search.solutions, search.stats["complete"] = rows, complete
    if not complete:
        search.message = (
            f"Proved optimal. There are more optima than the {len(rows):,} listed; "
            "raise max_solutions to see more."
        )
