"""The discrete workloads' series of problems, which several suites share."""

from collections.abc import Mapping
from typing import Any, ClassVar

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.asv.workload import Workload


class OneResource(Workload):
    entry = "solve_discrete"
    benchmark: Any = staticmethod(generated.struchenkov)
    optima: ClassVar[Mapping[int, float]] = {
        10: 425.64701588,
        40: 1499.52764778,
        400: 14997.1583959,
        5000: 182897.85034929,
    }


class ThreeResources(Workload):
    entry = "solve_discrete"
    benchmark: Any = staticmethod(generated.grouped)
    optima = {6: 463, 10: 844, 70: 5679, 100: 8173}
