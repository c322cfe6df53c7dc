"""The methods of Dharmadhikari's paper. The size is the number of variables, or of blocks."""

from allokit_lab.benchmarks import generated
from allokit_lab.benchmarks.asv import bases


class DecisionState(bases.ThreeResources, method="decision-state"):
    counters = ("states", "comparisons")
    sizes = (6, 10)


class DecisionStateBlocks(DecisionState):
    benchmark = staticmethod(generated.blocks)
    optima = {3: 847, 12: 3038}
    sizes = (3, 12)


class Mmdp(DecisionState, method="mmdp"):
    pass
