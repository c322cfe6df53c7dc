"""The heap, against a sorted list. Its steps are plain Python outside kernels."""

import numpy as np
import pytest

from allokit._common import heap


@pytest.mark.parametrize("seed", range(20))
def test_the_top_is_always_the_least_entry(seed):
    random = np.random.default_rng(seed)
    key_of = random.integers(0, 12, 200).astype(float)
    size = int(random.integers(0, 20))
    keys, items, held = key_of.copy(), np.arange(200), set(range(size))
    heap.build(keys, items, size)
    for item in range(size, 200):
        action = random.choice(["push", "pop", "replace"]) if held else "push"
        if action != "push":
            assert keys[0] == key_of[items[0]] == min(key_of[k] for k in held)
            held.remove(items[0])
        if action == "pop":
            size = heap.pop(keys, items, size)
        elif action == "push":
            size = heap.push(keys, items, size, key_of[item], item)
        else:
            heap.replace(keys, items, size, key_of[item], item)
        held |= set() if action == "pop" else {item}
        assert sorted(items[:size]) == sorted(held)
