"""`solve_convex`. The size is the number of variables."""

from dataclasses import replace
from typing import Any

import numpy as np

from allokit_lab.benchmarks.workload import Workload, require
from allokit_lab.instances.convex import ConvexInstance, random_convex


class _Convex(Workload):
    entry = "solve_convex"
    kind = "quadratic"

    def instance(self, size: int) -> ConvexInstance:
        return random_convex(size, kind=self.kind, binding="most")

    def check(self, size: int, instance: ConvexInstance, result: Any) -> None:
        require(np.isclose(result.x, instance.optimum, rtol=1e-7), "x is the planted optimum")


class Auto(_Convex):
    counters = ("passes",)
    sizes = (1_000, 300_000)


class AutoNonLinear(_Convex):
    kind = "non-linear"
    counters = ("passes",)
    sizes = (1_000, 100_000)


class AutoInteger(Workload, integer=True, usage=1.0):
    entry = "solve_convex"
    counters = ("integer_passes",)
    sizes = (1_000, 100_000)

    def instance(self, size: int) -> ConvexInstance:
        drawn = random_convex(size, capped=False)
        return replace(drawn, capacity=3.0 * size, lower=np.zeros(size))

    def check(self, size: int, instance: ConvexInstance, result: Any) -> None:
        x, cost = result.x, instance.objective
        require(x.min() >= 0 and np.all(x % 1 == 0), "x holds whole amounts")
        require(x.sum() == instance.capacity, "the capacity is used up")
        gain, loss = cost(x) - cost(x + 1), (cost(x - 1) - cost(x))[x > 0]
        require(max(gain.max(), 0) <= loss.min() + 1e-9, "no unit is better used elsewhere")


class Dww(_Convex, method="dww"):
    counters = ("comparisons", "inverse_evaluations")
    sizes = (1_000, 50_000)


class Zipkin(Dww, method="zipkin"):
    sizes = (300, 3_000)


class BitranHax(Dww, method="bitran-hax"):
    pass


class NielsenZenios(Dww, method="nielsen-zenios"):
    pass
