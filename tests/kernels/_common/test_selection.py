import numpy as np

from allokit._common.selection import select


def test_the_least_keys_come_first_and_ties_go_to_the_lower_item():
    random = np.random.default_rng(0)
    for _ in range(300):
        keys, items = random.integers(5, size=20).astype(float), random.permutation(20)
        first, boundary, end = sorted(random.integers(21, size=3).tolist())
        ranked = sorted(items[first:end], key=lambda item: (keys[item], item))
        select(keys, items, first, end, boundary)
        assert set(items[first:boundary]) == set(ranked[: boundary - first])
        assert sorted(items) == list(range(20))
