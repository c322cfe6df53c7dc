"""A script: reads a 0-1 program from standard input, and writes what HiGHS makes of it.

HiGHS cannot be interrupted or held to a memory limit from Python, but a process can.
"""

import os
import pickle
import sys


def main() -> None:
    import numpy as np
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    # HiGHS can print even when told not to.
    answer = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    gain, extra, slack, stage, options = pickle.load(sys.stdin.buffer)
    one_each = csr_array((np.ones(len(stage)), (stage, np.arange(len(stage)))))
    solved = milp(
        -gain,
        constraints=[LinearConstraint(one_each, ub=1), LinearConstraint(extra.T, ub=slack)],
        integrality=1,
        bounds=Bounds(0, 1),
        options=options,
    )
    with answer:
        pickle.dump((solved.status, solved.x, solved.get("mip_dual_bound")), answer)


if __name__ == "__main__":
    main()
