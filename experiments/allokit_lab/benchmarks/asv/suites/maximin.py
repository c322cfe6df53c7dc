"""`solve_maximin`. The size is the number of variables, in a tenth as many groups."""

from functools import partial

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.asv.workload import Workload


class Auto(Workload):
    entry = "solve_maximin"
    benchmark = staticmethod(generated.maximin)
    counters: tuple[str, ...] = ("evaluations",)
    sizes = (1_000, 100_000)


class AutoInteger(Auto):
    benchmark = staticmethod(partial(generated.maximin, integer=True))


class AutoLexicographic(Auto):
    benchmark = staticmethod(partial(generated.maximin, lexicographic=True))


class Czuchra(Auto, method="czuchra"):
    counters = ("evaluations", "comparisons")
    sizes = (200, 2_000)


class CzuchraInteger(AutoInteger, method="czuchra"):
    sizes = (25, 100)
