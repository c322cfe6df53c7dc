"""Which items to take, under budgets, quotas and rules between items."""

import numpy as np

from allokit_lab.instances.everyday.model import (
    Model,
    Rng,
    at_least,
    at_most,
    between,
    distances,
    exactly,
    maximise,
    minimise,
    one_label,
    pairs,
    share,
    subsets,
    whole,
)

PLAYERS_BY_POSITION = (2, 5, 5, 3)


def squad(rng: Rng, players: int = 300) -> Model:
    """Fifteen players under a salary cap, so many in each position, at most three from a club."""
    salary = whole(rng, 40, 130, players, 1)
    return maximise(
        np.rint(salary[:, 0] * rng.uniform(0.8, 2, players)),
        at_most(salary, 1000),
        exactly(one_label(rng, players, 4), PLAYERS_BY_POSITION),
        at_most(one_label(rng, players, 20), 3),
    )


def squad_with_roles(rng: Rng, players: int = 250) -> Model:
    """The same, where a player is left out, a reserve, one of eleven starters, or their captain."""
    plain = squad(rng, players)
    assert plain.minimum is not None
    role = np.broadcast_to(np.arange(4)[:, None], (players, 4, 1))
    return maximise(
        np.outer(plain.value, (0, 0.1, 1, 2)),
        between((role > 0) * plain.usage[:, None], plain.minimum, plain.capacity),
        exactly(role >= 2, 11),
        exactly(role == 3, 1),
    )


def committee(rng: Rng, candidates: int = 400) -> Model:
    """Forty members, with a range for each region, age band and profession, and a fee budget."""
    merit = whole(rng, 1, 100, candidates)
    fee = merit[:, None] + whole(rng, 10, 60, candidates, 1)
    quotas = (
        between(one_label(rng, candidates, labels), 40 // labels - 1, 40 // labels + 2)
        for labels in (8, 5, 12, 2)
    )
    return maximise(merit, exactly(np.ones((candidates, 1)), 40), at_most(fee, 3600), *quotas)


def dependencies(rng: Rng, projects: int = 200) -> Model:
    """Projects under two budgets, of which some require another and some exclude another."""
    cost, rules = whole(rng, 10, 200, projects, 2), projects * 3 // 20
    return maximise(
        np.rint(cost.sum(axis=1) * rng.uniform(0.5, 2, projects)),
        at_most(cost, share(cost, 0.3)),
        at_most(pairs(rng, projects, rules, -1), 0),
        at_most(pairs(rng, projects, rules, 1), 1),
    )


def precedence(rng: Rng, tasks: int = 200) -> Model:
    """One budget, and a web of prerequisites, many of which lose money by themselves."""
    effort = whole(rng, 1, 40, tasks, 1)
    return maximise(
        whole(rng, -40, 100, tasks),
        at_most(effort, share(effort, 0.3)),
        at_most(pairs(rng, tasks, 3 * tasks // 2, -1), 0),
    )


def conflicts(rng: Rng, items: int = 150) -> Model:
    """A knapsack with pairs of items that cannot go together."""
    weight = whole(rng, 20, 100, items, 1)
    return maximise(
        weight[:, 0] + whole(rng, 0, 40, items),
        at_most(weight, share(weight, 0.25)),
        at_most(pairs(rng, items, 2 * items, 1), 1),
    )


def separate_budgets(rng: Rng, projects: int = 600) -> Model:
    """Six departments that share nothing, each with its own money and staff."""
    needs, department = whole(rng, 100, 9999, projects, 2), one_label(rng, projects, 6)
    money, staff = needs[:, :1] * department, needs[:, 1:] * department
    return maximise(
        np.rint(needs.mean(axis=1)) + whole(rng, 0, 3000, projects),
        at_most(money, share(money, 0.4)),
        at_most(staff, share(staff, 0.4)),
    )


def spend_it_all(rng: Rng, items: int = 300) -> Model:
    """Use as much of a budget as possible, where all prices but three are multiples of 50."""
    price = 50 * whole(rng, 2, 399, items, 1)
    price[rng.choice(items, 3, replace=False)] += whole(rng, 1, 49, 3, 1)
    return maximise(price[:, 0], at_most(price, 50 * share(price / 50, 0.4) + 49))


def many_sparse_limits(rng: Rng, orders: int = 100) -> Model:
    """Orders that each need time on two to four of 45 machines."""
    hours = subsets(rng, orders, 45, 2, 4) * whole(rng, 1, 30, orders, 45)
    profit = np.rint(hours.sum(axis=1) * rng.uniform(0.5, 3, orders))
    return maximise(profit, at_most(hours, share(hours, 0.6)))


def many_dense_limits(rng: Rng, items: int = 80) -> Model:
    """Items that draw on all of 40 resources, of which some are scarce."""
    usage = whole(rng, 1, 100, items, 40)
    return maximise(
        whole(rng, 10, 500, items),
        at_most(usage, np.floor(rng.uniform(0.3, 0.7, 40) * usage.sum(0))),
    )


def set_packing(rng: Rng, bids: int = 250) -> Model:
    """An auction of 50 single lots, with bids on bundles of them."""
    bundle = subsets(rng, bids, 50, 1, 5)
    worth = bundle @ rng.uniform(10, 100, 50) * bundle.sum(axis=1) ** 0.1
    return maximise(np.round(worth * rng.uniform(0.7, 1.3, bids), 2), at_most(bundle, 1))


def auction(rng: Rng, bidders: int = 40) -> Model:
    """Twelve goods in many units. A bidder wins at most one of four bids."""
    units = subsets(rng, 5 * bidders, 12, 1, 3) * whole(rng, 1, 9, 5 * bidders, 12)
    units = units.reshape(bidders, 5, 12) * (np.arange(5) > 0)[:, None]
    bid = units @ rng.uniform(5, 50, 12) * rng.uniform(0.6, 1.4, (bidders, 5))
    return maximise(np.rint(bid), at_most(units, share(units.mean(axis=1), 0.6)))


def maximum_coverage(rng: Rng, towns: int = 150) -> Model:
    """Reach the most people from stations within a budget. The items are stations, then towns."""
    stations = towns // 2
    reaches = distances(rng, stations, towns) < 16
    cost = np.vstack([whole(rng, 20, 60, stations, 1), np.zeros((towns, 1))])
    return maximise(
        np.append(np.zeros(stations), np.ceil(rng.lognormal(6, 1, towns))),
        at_most(cost, 300),
        at_least(np.vstack([reaches, -np.eye(towns)]), 0),
    )


def exact_totals(rng: Rng, lots: int = 60) -> Model:
    """The cheapest lots whose number, pallets and weight are exactly those ordered."""
    sizes = np.hstack([np.ones((lots, 1)), whole(rng, 1, 12, lots, 1), whole(rng, 5, 90, lots, 1)])
    ordered = sizes[rng.random(lots) < 0.3].sum(axis=0)
    return minimise(whole(rng, 50, 500, lots), exactly(sizes, ordered))
