import numpy as np
import pytest

from allokit_lab.instances.struchenkov import (
    banded_options,
    independent_options,
    quadratic_options,
    reciprocal_options,
    sorted_options,
)

ORDERED = [sorted_options, banded_options, quadratic_options, reciprocal_options]


@pytest.mark.parametrize("generate", [independent_options, *ORDERED])
def test_a_seed_fixes_tables_of_reals_from_1_to_100(generate):
    tables = np.array(generate(30, 7, 4))
    assert tables.shape == (2, 30, 7)
    assert tables.min() >= 1 and tables.max() <= 100
    assert np.array_equal(tables, generate(30, 7, 4))
    assert not np.array_equal(tables, generate(30, 7, 5))


@pytest.mark.parametrize("generate", ORDERED)
def test_no_option_is_dominated(generate):
    value, usage = generate(30, 7, 0)
    assert (np.diff(usage) > 0).all() and (np.diff(value) < 0).all()


def test_each_band_holds_one_option():
    _, usage = banded_options(30, 9, 0)
    assert ((usage - 1) // 11 == np.arange(9)).all()
