"""CP-SAT without cutting planes, its better setting on knapsacks with several dense limits."""

from functools import partial

from allokit_lab.benchmarks.compare.solvers import cp_sat

prepare = partial(cp_sat.prepare, cut_level=0)
