"""`solve_convex`. The size is the number of variables."""

from functools import partial
from typing import Any

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.asv.workload import Workload


class _Convex(Workload):
    entry = "solve_convex"
    benchmark: Any = staticmethod(generated.convex)


class Auto(_Convex):
    counters = ("passes",)
    sizes = (1_000, 300_000)


class AutoNonLinear(_Convex):
    benchmark = staticmethod(partial(generated.convex, kind="non-linear"))
    counters = ("passes",)
    sizes = (1_000, 100_000)


class AutoInteger(_Convex):
    benchmark = staticmethod(generated.integer_convex)
    counters = ("integer_passes",)
    sizes = (1_000, 100_000)


class Dww(_Convex, method="dww"):
    counters = ("comparisons", "inverse_evaluations")
    sizes = (1_000, 50_000)


class Zipkin(Dww, method="zipkin"):
    sizes = (300, 3_000)


class BitranHax(Dww, method="bitran-hax"):
    pass


class NielsenZenios(Dww, method="nielsen-zenios"):
    pass
