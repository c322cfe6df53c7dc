"""`auto` for discrete problems, and `frontier`. The size is the number of groups or items.

There is no handover, which would time HiGHS.
"""

from functools import partial
from typing import Any

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.asv import bases
from allokit_lab.benchmarks.asv.workload import Workload
from allokit_lab.benchmarks.benchmark import Benchmark
from allokit_lab.benchmarks.problems import OnFrontier


class Auto(bases.OneResource, handover=False):
    counters = ("work",)
    sizes = (400, 5000)


class AutoSeveralResources(bases.ThreeResources, handover=False):
    counters = ("work",)
    sizes = (70, 100)


class Knapsack(Workload, handover=False):
    entry = "knapsack"
    benchmark = staticmethod(partial(generated.pisinger, "weakly-correlated"))
    optima = {1000: 284879, 100_000: 27620325}
    counters: tuple[str, ...] = ("work",)
    sizes = tuple(optima)


class KnapsackStronglyCorrelated(Workload, handover=False):
    entry = "knapsack"
    benchmark = staticmethod(partial(generated.pisinger, "strongly-correlated"))
    optima = {200: 67190}
    sizes = tuple(optima)


class KnapsackCircle(KnapsackStronglyCorrelated):
    benchmark = staticmethod(partial(generated.pisinger, "circle"))
    optima = {200: 101009}


class KnapsackSeveralResources(Knapsack):
    benchmark = staticmethod(generated.chu_beasley)
    optima = {30: 14080, 60: 27479}
    counters = ("work", "dive_work")
    sizes = tuple(optima)


class Frontier(bases.OneResource):
    entry = "frontier"
    groups: Any = staticmethod(generated.struchenkov)
    counters = ("states",)
    sizes = (10, 40)

    def benchmark(self, size: int) -> Benchmark:
        return Benchmark(OnFrontier(**vars(self.groups(size).problem)))


class FrontierSeveralResources(Frontier):
    groups = staticmethod(generated.grouped)
    optima = bases.ThreeResources.optima
    sizes = (6, 10)
