"""`solve_separable`, to its default gap. The size is the number of curves."""

from allokit_lab.benchmarks import curves
from allokit_lab.benchmarks.asv.workload import Workload


class Hill(Workload):
    entry = "solve_separable"
    benchmark = staticmethod(curves.hill)
    counters = ("nodes", "evaluations")
    sizes = (50, 5_000)


class OnOrOff(Hill):
    benchmark = staticmethod(curves.units)
    sizes = (100, 1_000)


class Lines(Hill):
    benchmark = staticmethod(curves.lines)
    sizes = (50, 1_000)
