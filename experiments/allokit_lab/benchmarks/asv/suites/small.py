"""Small problems with no settings, as a loop would solve them: the fixed cost of a call."""

from functools import partial

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.asv.workload import Workload


class Knapsack(Workload):
    entry = "knapsack"
    benchmark = staticmethod(partial(generated.pisinger, "uncorrelated"))
    optima = {100: 44413}
    sizes = tuple(optima)


class Groups(Workload):
    entry = "solve_discrete"
    benchmark = staticmethod(partial(generated.struchenkov, options=5))
    optima = {20: 788.38210773}
    sizes = tuple(optima)


class Projection(Workload):
    entry = "solve_convex"
    benchmark = staticmethod(generated.projection)
    sizes = (100,)
