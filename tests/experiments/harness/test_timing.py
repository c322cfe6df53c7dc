import numba
import numpy as np

from allokit_lab.harness.timing import MOST_WARM_UPS, peak_bytes, timed


def test_a_call_that_compiles_is_not_counted():
    kernel, calls = numba.njit(lambda: 1), []
    timed(lambda: calls.append(kernel()), within=0)
    assert len(calls) == 2


def test_the_peak_includes_what_a_kernel_allocates_and_frees():
    kernel = numba.njit(lambda: np.ones(10**6).sum())
    kernel()
    assert 8e6 <= peak_bytes(kernel)[1] < 9e6


def test_a_call_that_always_compiles_is_counted_in_the_end():
    calls = []
    timed(lambda: calls.append(numba.njit(lambda: 1)()), within=0)
    assert len(calls) == MOST_WARM_UPS + 1
