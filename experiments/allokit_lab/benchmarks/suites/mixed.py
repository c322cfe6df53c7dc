"""`solve_mixed`. The size is the number of groups, beside one amount that uses every resource."""

from typing import Any

import numpy as np

import allokit
from allokit_lab.benchmarks import choices
from allokit_lab.benchmarks.workload import require

AMOUNT_VALUE = 1.25
# By HiGHS.
OPTIMA = {6: 463.0, 10: 858.5}


class Mixed(choices.ChoiceWorkload):
    entry = "solve_mixed"
    series = choices.THREE_RESOURCES
    counters = ("states", "continuous_solves")
    sizes = tuple(OPTIMA)

    def solve(self, instance: choices.Choices) -> Any:
        return allokit.solve_mixed(*instance[:3], [AMOUNT_VALUE], continuous_usage=[[1, 1, 1]])

    def check(self, size: int, instance: choices.Choices, result: Any) -> None:
        objective, used = instance.totals(result.x[:-1].astype(np.int64))
        amount = result.x[-1]
        fits = used + amount <= instance.capacity * (1 + choices.CLOSE)
        require(amount >= 0 and fits.all(), "the allocation fits")
        worth = objective + AMOUNT_VALUE * amount
        require(np.isclose(worth, OPTIMA[size], rtol=choices.CLOSE), "the allocation is optimal")
