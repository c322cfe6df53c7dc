"""The lean compiler does less work than Numba's own, and gives kernels that behave the same."""

import numba
import numpy as np
import pytest
from numba.core import codegen, event

from allokit._numba import pipeline
from allokit._numba.jit import kernel, tight_kernel, tight_step

pytestmark = pytest.mark.skipif(
    numba.version_info.short not in pipeline.TRIED_RELEASES,
    reason="this release of Numba keeps its own compiler",
)


def test_a_step_is_compiled_once_and_becomes_machine_code_only_in_its_kernel(monkeypatch):
    @tight_step
    def twice(x):
        return 2 * x

    @tight_step
    def four_times(x):
        return twice(twice(x))

    @tight_kernel
    def six_times(x):
        return twice(x) + four_times(x)

    numba.njit(lambda: 0)()  # Numba's runtime is made into machine code on first use.
    coded, finalize = [], codegen.JITCodeLibrary._finalize_specific
    monkeypatch.setattr(
        codegen.JITCodeLibrary,
        "_finalize_specific",
        lambda library: coded.append(library.name) or finalize(library),
    )
    with event.install_recorder("numba:compile") as compiled:
        assert six_times(1.5) == 9
    assert sum(happened.is_start for _, happened in compiled.buffer) == 3
    assert [name.rpartition(".")[2] for name in coded] == ["six_times"]


def test_a_step_can_print_raise_and_hold_a_closure(capsys):
    @tight_step
    def checked(numbers, place):
        def is_inside(index):
            return index < len(numbers)

        if not is_inside(place):
            raise IndexError("past the end")
        print(numbers[place])
        return numbers[place]

    @kernel
    def read(numbers, place):
        return checked(numbers, place)

    assert read(np.array([2.5]), 0) == 2.5
    assert capsys.readouterr().out == "2.5\n"
    with pytest.raises(IndexError, match="past the end"):
        read(np.array([2.5]), 1)
