"""Seeded models of the kinds that people write. All numbers are made up.

Unlike the textbook sets they are sparse, have counts, minima and equalities, and mix tight limits
with loose ones. Each generator takes a random generator and a size. At the default sizes every
model is feasible, and is an easy or middling one for a general solver.
"""

from collections.abc import Callable

import numpy as np

from allokit_lab.instances.everyday import assignment, covering, planning, selection
from allokit_lab.instances.everyday.model import Model

KINDS: dict[str, Callable[..., Model]] = {
    generator.__name__.replace("_", "-"): generator
    for module in (selection, covering, assignment, planning)
    for name, generator in vars(module).items()
    if getattr(generator, "__module__", None) == module.__name__ and not name.startswith("_")
}


def everyday(kind: str, seed: int = 0, size: int | None = None) -> Model:
    """A model of one of the `KINDS`."""
    if kind not in KINDS:
        raise ValueError(f"kind is {kind!r}; it must be one of {', '.join(KINDS)}")
    rng = np.random.default_rng(seed)
    return KINDS[kind](rng) if size is None else KINDS[kind](rng, size)
