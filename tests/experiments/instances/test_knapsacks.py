import numpy as np
import pytest

from allokit_lab.instances.knapsacks import PISINGER_KINDS, chu_beasley, grouped, pisinger


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: chu_beasley(20, 3, 0.5, seed),
        lambda seed: grouped(6, 4, 3, seed),
        *(lambda seed, kind=kind: pisinger(kind, 20, seed) for kind in PISINGER_KINDS),
    ],
)
def test_the_seed_alone_decides_the_instance(make):
    assert all(map(np.array_equal, make(1), make(1)))
    assert not np.array_equal(make(1).usage, make(2).usage)
    assert make(1).value.min() >= 1 and make(1).usage.min() >= 1


def test_chu_beasley_values_follow_usage_and_capacities_follow_tightness():
    value, usage, capacity = chu_beasley(500, 5, 0.25, seed=0)
    extra = value - usage.mean(axis=1)
    assert -1 < extra.min() < 25 and 475 < extra.max() < 500
    assert np.abs(capacity - 0.25 * usage.sum(axis=0)).max() <= 0.5


@pytest.mark.parametrize(
    ("kind", "least", "most"),
    [
        ("weakly-correlated", -100, 100),
        ("strongly-correlated", 100, 100),
        ("inverse-strongly-correlated", -100, -100),
        ("almost-strongly-correlated", 98, 102),
        ("subset-sum", 0, 0),
        ("multiple-strongly-correlated", 200, 300),
        ("profit-ceiling", 0, 2),
    ],
)
def test_pisinger_values_lie_in_their_band_around_usage(kind, least, most):
    value, usage, _ = pisinger(kind, 5000, seed=0)
    assert ((value - usage).min(), (value - usage).max()) == (least, most)


def test_an_unknown_kind_is_refused():
    with pytest.raises(ValueError, match="subset-sum"):
        pisinger("spanner", 5, seed=0)


def test_grouped_instances_fit_their_lightest_options_but_not_their_best():
    value, usage, capacity = grouped(30, 5, 4, seed=0)
    groups = np.arange(30)
    assert (usage[groups, usage.sum(axis=2).argmin(axis=1)].sum(axis=0) <= capacity).all()
    assert (usage[groups, value.argmax(axis=1)].sum(axis=0) > capacity).any()
