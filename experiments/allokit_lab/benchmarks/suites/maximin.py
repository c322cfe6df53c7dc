"""`solve_maximin`. The size is the number of variables, in a tenth as many groups."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from allokit_lab.benchmarks.workload import Workload, require
from allokit_lab.instances.maximin import MaximinInstance, random_maximin

CLOSE = 1e-9


class _Maximin(Workload):
    entry = "solve_maximin"
    counters: ClassVar[Sequence[str]] = ("evaluations",)

    def instance(self, size: int) -> MaximinInstance:
        return random_maximin(size)

    def check(self, size: int, instance: MaximinInstance, result: Any) -> None:
        """The optimality conditions, for linear functions."""
        members, limits, x = np.concatenate(instance.groups), instance.limits, result.x
        group = np.repeat(np.arange(len(limits)), list(map(len, instance.groups)))
        values, used = instance.tradeoff(x), np.bincount(group, x[members], len(limits))
        require(x.min() >= 0 and np.all(used <= limits * (1 + CLOSE)), "the allocation fits")
        if self.settings.get("integer"):
            start = instance.tradeoff(np.zeros(size))
            slope = instance.tradeoff(np.ones(size)) - start
            needs = np.maximum(np.floor((values.min() + CLOSE - start) / slope) + 1, 0)
            broken = np.bincount(group, needs[members], len(limits)) > limits
            require(np.all(x % 1 == 0) and broken.any(), "no whole allocation does better")
            return
        best_off = np.full(len(limits), -np.inf)
        np.maximum.at(best_off, group, np.where(x > CLOSE, values, -np.inf)[members])
        bottleneck = np.where(used >= limits * (1 - CLOSE), best_off, np.inf)[group]
        held = np.zeros(size, np.bool_)
        held[members[values[members] >= bottleneck - CLOSE]] = True
        if self.settings.get("lexicographic"):
            require(held, "every variable is the best-off in some full group")
        else:
            require(held[values <= values.min() + CLOSE].any(), "a worst-off variable cannot rise")


class Auto(_Maximin):
    sizes = (1_000, 100_000)


class AutoInteger(_Maximin, integer=True):
    sizes = (1_000, 100_000)


class AutoLexicographic(_Maximin, lexicographic=True):
    sizes = (1_000, 100_000)


class Czuchra(_Maximin, method="czuchra"):
    counters = ("evaluations", "comparisons")
    sizes = (200, 2_000)


class CzuchraInteger(_Maximin, method="czuchra", integer=True):
    sizes = (25, 100)
