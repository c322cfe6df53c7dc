"""`auto` on everyday models, small enough for every commit's own kernels to prove."""

from functools import partial

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.asv.workload import Workload


class Squad(Workload, handover=False):
    entry = "knapsack"
    benchmark = staticmethod(partial(generated.everyday, "squad"))
    optima = {300: 1963}
    sizes = tuple(optima)


class Dependencies(Workload, handover=False):
    entry = "knapsack"
    benchmark = staticmethod(partial(generated.everyday, "dependencies"))
    optima = {80: 9620}
    sizes = tuple(optima)


class SeparateBudgets(Workload, handover=False):
    entry = "knapsack"
    benchmark = staticmethod(partial(generated.everyday, "separate-budgets"))
    optima = {60: 168800}
    sizes = tuple(optima)


class Diet(Workload, handover=False):
    entry = "knapsack"
    benchmark = staticmethod(partial(generated.everyday, "diet"))
    optima = {30: 14.9}
    sizes = tuple(optima)


class FixedCharges(Workload, handover=False):
    entry = "knapsack"
    benchmark = staticmethod(partial(generated.everyday, "fixed-charges"))
    optima = {8: 1143}
    sizes = tuple(optima)


class SpendItAll(Workload, handover=False):
    entry = "knapsack"
    benchmark = staticmethod(partial(generated.everyday, "spend-it-all"))
    optima = {100: 408547}
    sizes = tuple(optima)


class Promotions(Workload, handover=False):
    entry = "solve_discrete"
    benchmark = staticmethod(partial(generated.everyday, "promotions"))
    optima = {100: 1650.44}
    sizes = tuple(optima)


class CapitalBudget(Workload, handover=False):
    entry = "solve_discrete"
    benchmark = staticmethod(partial(generated.everyday, "capital-budget"))
    optima = {20: 1045}
    sizes = tuple(optima)


class GeneralisedAssignment(Workload, handover=False):
    entry = "solve_discrete"
    benchmark = staticmethod(partial(generated.everyday, "generalised-assignment"))
    optima = {20: 347}
    sizes = tuple(optima)
