"""`auto` for discrete problems, and `frontier`. The size is the number of groups or items."""

from collections.abc import Sequence
from typing import Any, ClassVar

import allokit
from allokit_lab.benchmarks import choices


class _Auto(choices.ChoiceWorkload, handover=False):
    """Handing a search over would time HiGHS."""

    counters: ClassVar[Sequence[str]] = ("work",)


class Auto(_Auto):
    series = choices.ONE_RESOURCE
    sizes = (400, 5000)


class AutoSeveralResources(_Auto):
    series = choices.THREE_RESOURCES
    sizes = (70, 100)


class Knapsack(_Auto):
    entry = "knapsack"
    series = choices.CORRELATED_ITEMS
    sizes = (1000, 100_000)


class KnapsackSeveralResources(_Auto):
    entry = "knapsack"
    series = choices.FIVE_RESOURCE_ITEMS
    counters = ("work", "dive_work")
    sizes = (30, 60)


class Frontier(choices.ChoiceWorkload):
    """The answer is read from inside a frontier that reaches a tenth further."""

    entry = "frontier"
    series = choices.ONE_RESOURCE
    counters = ("states",)
    sizes = (10, 40)

    def solve(self, instance: choices.Choices) -> Any:
        value, usage, capacity, maximize = instance
        return allokit.frontier(value, usage, 1.1 * capacity, maximize=maximize).at(capacity)


class FrontierSeveralResources(Frontier):
    series = choices.THREE_RESOURCES
    sizes = (6, 10)
