"""The asv benchmarks. asv imports this folder as the top-level package `suites`.

Only `allokit` comes from the commit under test. `allokit_lab` comes from the working tree, so
every commit gets the same instances and checks. No suite touches a solver while it is imported:
one failing import would stop all discovery.
"""

import gc
import os
import sys
from pathlib import Path


def _prepare_asv_process() -> None:
    sys.path.insert(0, str(Path(__file__).resolve().parents[4]))
    if {"ASV_ENV_DIR", "ASV_COMMIT"} <= os.environ.keys():
        # A cache for each commit cannot go stale, and lets rounds alternate without compiling.
        cache = Path(os.environ["ASV_ENV_DIR"], "kernels", os.environ["ASV_COMMIT"])
        os.environ["NUMBA_CACHE_DIR"] = str(cache)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"

    import numba

    # Each benchmark is forked from this process, and so is spared the start of the compiler.
    numba.njit(lambda: 0)()
    gc.freeze()


if __name__ == "suites":
    _prepare_asv_process()
