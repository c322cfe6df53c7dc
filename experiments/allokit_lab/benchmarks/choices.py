"""The discrete benchmarks' instances, with optima that HiGHS confirms, and their check."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

import allokit
from allokit_lab.benchmarks.workload import Workload, require
from allokit_lab.instances.blocks import block_angular
from allokit_lab.instances.knapsacks import chu_beasley, grouped, pisinger
from allokit_lab.instances.struchenkov import sorted_options

CLOSE = 1e-9


class Choices(NamedTuple):
    """`value` is (groups, options), or (items,) for a 0-1 knapsack."""

    value: NDArray[Any]
    usage: NDArray[Any]
    capacity: Any
    maximize: bool = True

    def totals(self, x: NDArray[Any]) -> tuple[float, Any]:
        if self.value.ndim == 1:
            require((x == 0) | (x == 1), "no item is taken twice")
            return x @ self.value, x @ self.usage
        taken = np.arange(len(x)), x
        return self.value[taken].sum(), self.usage[taken].sum(axis=0)


class Series(NamedTuple):
    """Instances by size, and the optimum at each size in use."""

    build: Callable[[int], Choices]
    optima: dict[int, float]


ONE_RESOURCE = Series(
    lambda groups: Choices(*sorted_options(groups, 20), 50.0 * groups, maximize=False),
    {10: 425.64701588, 40: 1499.52764778, 400: 14997.1583959, 5000: 182897.85034929},
)
THREE_RESOURCES = Series(
    lambda groups: Choices(*grouped(groups, 5, 3, seed=0)),
    {6: 463, 10: 844, 70: 5679, 100: 8173},
)
BLOCKS = Series(
    lambda blocks: Choices(*block_angular(blocks, variables=8)),
    {3: 847, 12: 3038},
)
CORRELATED_ITEMS = Series(
    lambda items: Choices(*pisinger("weakly-correlated", items, seed=0)),
    {1000: 284879, 100000: 27620325},
)
FIVE_RESOURCE_ITEMS = Series(
    lambda items: Choices(*chu_beasley(items, 5, 0.5, seed=0)),
    {30: 14080, 60: 27479},
)


class ChoiceWorkload(Workload):
    """`shortfall` is the share of the optimum that an approximate method may miss."""

    entry = "solve_discrete"
    series: ClassVar[Series]
    shortfall = CLOSE

    def instance(self, size: int) -> Choices:
        return self.series.build(size)

    def solve(self, instance: Choices) -> Any:
        solver = getattr(allokit, self.entry)
        return solver(*instance[:3], maximize=instance.maximize, **self.settings)

    def check(self, size: int, instance: Choices, result: Any) -> None:
        objective, used = instance.totals(result.x)
        optimum = self.series.optima[size]
        require(used <= instance.capacity * (1 + CLOSE), "the allocation fits")
        close = abs(objective - optimum) <= self.shortfall * abs(optimum)
        require(close, f"the allocation is worth {optimum}, not {objective}")
