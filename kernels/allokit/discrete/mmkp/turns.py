"""Several searches for one aim, which share the work by count."""

from collections.abc import Callable, Generator

from allokit.discrete.mmkp.aim import Aim, Steps


class Turns:
    """Each search gets work in proportion to its share, which may change; with none it sits out."""

    def __init__(self, aim: Aim) -> None:
        self._aim = aim
        self._shares: dict[Steps, Callable[[], float]] = {}
        self._clocks: dict[Steps, float] = {}
        self.spent = 0.0

    def enter(self, steps: Steps, share: Callable[[], float] = lambda: 1.0) -> None:
        self._shares[steps], self._clocks[steps] = share, min(self._clocks.values(), default=0.0)

    def run(self, until: Callable[[], bool] = lambda: False) -> Steps:
        """Ends once the aim is reached, all searches have ended, or `until` holds."""
        clocks = self._clocks
        try:
            while clocks and not self._aim.reached and not until():
                shares = {steps: self._shares[steps]() for steps in clocks}
                steps = min(clocks, key=lambda steps: (not shares[steps], clocks[steps]))
                for other in clocks:
                    clocks[other] = max(clocks[other], clocks[steps])
                if (work := next(steps, None)) is None:
                    del clocks[steps]
                    continue
                clocks[steps] += work / (shares[steps] or 1.0)
                self.spent += work
                yield work
        finally:
            for steps in clocks:
                steps.close()


def limited(steps: Steps, most_work: float) -> Generator[float, None, bool]:
    """Let a search go on for so much work. True if it ended."""
    for work in steps:
        yield work
        if (most_work := most_work - work) < 0:
            return False
    return True
