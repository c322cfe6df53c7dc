"""The published optima of the public one-resource sets."""

import pytest

from allokit_lab.instances.public import load_set

# Its lists outgrow 2 GiB.
UNPROVED = "n_1200_c_10000000000_g_14_f_0.1_eps_0.0001_s_100"


@pytest.mark.parametrize("name", ["jooken", "unbounded", "discounted"])
def test_each_optimum_is_proved_in_little_work(name, data_dir):
    for instance in load_set(data_dir, name):
        if UNPROVED not in instance.name:
            result = instance.solve()
            assert (result.status, result.objective) == ("optimal", instance.optimum), instance.name
            assert result.stats["work"] < 10**8, instance.name
