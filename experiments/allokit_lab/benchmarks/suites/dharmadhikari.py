"""The methods of Dharmadhikari's paper. The size is the number of variables, or of blocks."""

from allokit_lab.benchmarks import choices


class _Lists(choices.ChoiceWorkload):
    series = choices.THREE_RESOURCES
    counters = ("states", "comparisons")


class DecisionState(_Lists, method="decision-state"):
    sizes = (6, 10)


class DecisionStateBlocks(_Lists, method="decision-state"):
    series = choices.BLOCKS
    sizes = (3, 12)


class Mmdp(_Lists, method="mmdp"):
    sizes = (6, 10)
