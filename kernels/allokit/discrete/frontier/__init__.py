"""The optimum for every budget up to a limit."""

from allokit.discrete.frontier.solve import Frontier, frontier

__all__ = ["Frontier", "frontier"]
