"""Names the kernels that `warm_up` misses: `python tests/warm_up_check.py [--quick]`.

A kernel is missed if no step calls it, if it cannot be cached, or if other solves then need it for
further types. The process must be new, since a kernel remembers what it was called with.
`--quick` leaves out the steps that only compile the same kernels for further families.
"""

import pkgutil
import re
import sys
from contextlib import suppress
from importlib import import_module

from numba.extending import is_jitted

import allokit
from allokit import warming
from allokit_lab.benchmarks import generated
from allokit_lab.instances.everyday import KINDS as EVERYDAY_KINDS
from support.differential.check import Unproved
from support.differential.kinds import KINDS, run_case

OF_THE_PAPERS = ("papers", "czuchra")
# No default solve calls these from Python: only a paper's method does.
NOT_CALLED = {"merge_reachable"}
SAME_KERNELS_AGAIN = "solve_maximin with (?!Linear|PiecewiseLinear)|solve_convex with (Log|Hill)"


def kernels():
    modules = pkgutil.walk_packages(allokit.__path__, "allokit.")
    return {
        f"{module.name}.{name}": found
        for module in modules
        if not any(part in OF_THE_PAPERS for part in module.name.split("."))
        for name, found in vars(import_module(module.name)).items()
        if is_jitted(found) and found.__module__ == module.name and name not in NOT_CALLED
    }


def other_solves(quick):
    for name in sorted(KINDS.keys() - {"paper_methods"}):
        for seed in range(2 if quick else 30):
            with suppress(Unproved):
                run_case(name, seed)
    for kind in () if quick else EVERYDAY_KINDS:
        generated.everyday(kind).problem.call(time_limit=0.2)()


def missed(quick):
    if quick:
        for name, solve in warming.steps():
            if not re.search(SAME_KERNELS_AGAIN, name):
                solve()
    else:
        allokit.warm_up()
    found = kernels()
    warmed = {name: set(kernel.signatures) for name, kernel in found.items()}
    other_solves(quick)
    for name, kernel in found.items():
        if not warmed[name]:
            yield f"{name} is never called"
        for signature, compiled in kernel.overloads.items():
            if warmed[name] and signature not in warmed[name]:
                yield f"{name} is not called with {signature}"
            if compiled.library.has_dynamic_globals:
                yield f"{name} cannot be cached"


if __name__ == "__main__":
    sys.exit("\n".join(missed("--quick" in sys.argv)) or None)
