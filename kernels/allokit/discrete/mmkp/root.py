"""The relaxation at the root of a search."""

from allokit.discrete.mmkp.aim import Aim, Steps
from allokit.discrete.relaxation.linear import Relaxation

CHUNK = 4_000_000
SETUP_WORK = 80_000
# The simplex method is taken to circle after this many steps for each row and column.
MOST_STEPS = 50


def solve_root(root: Relaxation, aim: Aim) -> Steps:
    most, done, work = MOST_STEPS * len(root.lp.value), False, root.work - SETUP_WORK
    while not done and root.lp.basis.state["iterations"] < most:
        done = root.solve(aim.cutoff, CHUNK)
        aim.tighten(root.bound)
        yield root.work - work
        work = root.work
