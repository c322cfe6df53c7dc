"""One module a solver. Its `prepare` builds the model and returns the call that is timed."""

from typing import Any, Literal, NamedTuple

from numpy.typing import NDArray

# allokit's default call. Plain `auto` runs our own kernels only.
WITH_HANDOVER = "auto-handover"


class Answer(NamedTuple):
    """What a solver says of its own work."""

    status: Literal["proved", "time limit", "memory limit", "failed"]
    x: NDArray[Any] | None
    bound: float | None = None
    handed_over: bool = False
