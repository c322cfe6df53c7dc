"""The programs of Struchenkov's paper. The size is the number of groups, of 20 options each."""

from allokit_lab.benchmarks.asv import bases


class _Program(bases.OneResource):
    counters: tuple[str, ...] = ("states",)


class Grid(_Program, method="grid", step=0.1):
    shortfall = 0.01
    sizes = (10, 40)


class P1(_Program, method="p1", step=0.5):
    shortfall = 0.01
    sizes = (10, 40)


class P2(_Program, method="p2"):
    sizes = (10, 40)


class P3(_Program, method="p3"):
    sizes = (10, 40)


class P4(_Program, method="p4"):
    counters = ("states", "links")
    sizes = (40, 400)


class P4Descent(P4, method="p4-descent"):
    pass
