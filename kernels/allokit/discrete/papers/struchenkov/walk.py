"""Section 5: bounds on the rest of each state's trajectory, by walking along the hulls' links.

The paper's arrays U and V hold the links that descent and ascent will take next. Here they are
the two directions of one chain, which gives the same links in the same order.
"""

from typing import NamedTuple

import numpy as np

from allokit._common.inputs import Floats, Ints
from allokit._numba.jit import tight_kernel, tight_step
from allokit.discrete.papers.struchenkov.relaxation import Links
from allokit.discrete.pareto.merge import WORK_PER_CALL, States


class Point(NamedTuple):
    """The use and cost of the groups to come, with all their links up to `link` used in full."""

    link: int
    use: float
    cost: float


class Record(NamedTuple):
    """The record E. If this call set it: the state, and the link and option that complete it."""

    cost: float
    state: int
    link: int
    option: int


class Task(NamedTuple):
    """What a walk fills in: `bounds`, with infinity for the states that are eliminated."""

    states: States
    bounds: Floats
    use: Floats
    cost: Floats
    limit: float
    tolerance: float  # The rounding error of the record that the call starts with.


@tight_kernel
def exclude_group(links: Links, places: Ints, base: int) -> int:
    """Step 4: take a group's links out of U and V. Returns the last link left up to `base`."""
    for link in places:
        if link > 0:
            links.after[links.before[link]] = links.after[link]
            links.before[links.after[link]] = links.before[link]
            if link == base:
                base = links.before[link]
    return base


@tight_step
def _descend(links: Links, point: Point, room: float) -> tuple[Point, int]:
    link, use, cost = point
    moves = 0
    while use <= room and links.after[link] < len(links.after) - 1:
        link = links.after[link]
        use, cost, moves = use + links.width[link], cost - links.drop[link], moves + 1
    return Point(link, use, cost), moves


@tight_step
def _ascend(links: Links, point: Point, room: float) -> tuple[Point, int]:
    link, use, cost = point
    moves = 0
    while link > 0 and use - links.width[link] > room:
        use, cost, moves = use - links.width[link], cost + links.drop[link], moves + 1
        link = links.before[link]
    return Point(link, use, cost), moves


@tight_step
def _nearest_on_the_left(use: Floats, tail: int, head: int, excess: float) -> int:
    """The last option under a link that uses at least `excess` less than its head."""
    fits, too_heavy = tail, head
    while too_heavy - fits > 1:
        middle = (fits + too_heavy) >> 1
        if use[head] - use[middle] >= excess:
            fits = middle
        else:
            too_heavy = middle
    return fits


@tight_step
def _judge(task: Task, links: Links, state: int, point: Point, record: Record) -> Record:
    """Bound a state from the link that its room ends on, and round down for a new record."""
    excess = point.use - (task.limit - task.states.used[state])
    in_part = excess > 0 and point.link > 0
    bound = corner = task.states.cost[state] + point.cost
    if in_part:
        bound += links.drop[point.link] * (excess / links.width[point.link])
    if bound < record.cost - task.tolerance:
        option = head = links.head[point.link]
        if in_part:
            option = _nearest_on_the_left(task.use, links.tail[point.link], head, excess)
        rounded = corner + (task.cost[option] - task.cost[head])
        if rounded < record.cost - task.tolerance:
            record = Record(rounded, state, point.link, option)
    margin = 0.0 if record.state == state else task.tolerance
    task.bounds[state] = bound if bound < record.cost - margin else np.inf
    return record


@tight_step
def _outgrown(record: Record, first: float) -> bool:
    """Whether the record has shrunk so much that it needs a finer tolerance."""
    return abs(record.cost) < abs(first) / 2


@tight_kernel
def descent_ascent(
    task: Task, links: Links, base: Point, pivot: int, done: int, best: float
) -> tuple[int, int, tuple[float, int, int, int]]:
    """Step 5: from the optimal trajectory, descend through the lighter states, then ascend.

    `pivot` states are lighter. Returns the states done, the links walked and the record.
    """
    record, point, walked = Record(best, -1, 0, 0), base, 0
    stop = min(done + WORK_PER_CALL, len(task.bounds))
    for turn in range(done, stop):
        state = pivot - 1 - turn if turn < pivot else turn
        if turn == pivot:
            point = base
        room = task.limit - task.states.used[state]
        point, down = _descend(links, point, room)
        point, up = _ascend(links, point, room)
        walked += down + up
        record = _judge(task, links, state, point, record)
        if _outgrown(record, best):
            return turn + 1, walked, record[:]
    return stop, walked, record[:]


@tight_kernel
def plain_descent(
    task: Task, links: Links, least: Point, heights: Floats, done: int, best: float
) -> tuple[int, int, tuple[float, int, int, int]]:
    """For each state in turn, descend from the start. `least` holds the least use and cost."""
    # Costs are summed from the bottom up: subtracting from a huge first cost would lose the rest.
    link, height = links.before[len(heights) - 1], least.cost
    while link >= 0:
        heights[link] = height
        link, height = links.before[link], height + links.drop[link]
    record, walked = Record(best, -1, 0, 0), 0
    stop = min(done + WORK_PER_CALL, len(task.bounds))
    while done < stop and walked < 8 * WORK_PER_CALL and not _outgrown(record, best):
        point, down = _descend(links, least, task.limit - task.states.used[done])
        point = Point(point.link, point.use, heights[point.link])
        record = _judge(task, links, done, point, record)
        done, walked = done + 1, walked + down
    return done, walked, record[:]


@tight_kernel
def drop_eliminated(states: States, bounds: Floats) -> tuple[int, float]:
    """Move the states that are left to the front. Returns their number and least bound."""
    count, least = 0, np.inf
    for state in range(len(bounds)):
        states.used[count], states.cost[count] = states.used[state], states.cost[state]
        states.link[count] = states.link[state]
        count += bounds[state] < np.inf
        least = min(least, bounds[state])
    return count, least
