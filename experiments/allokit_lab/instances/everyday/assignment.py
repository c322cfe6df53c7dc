"""Where each thing goes: to which agent, bin, account, site or time."""

import numpy as np

from allokit_lab.instances.everyday.model import (
    Floats,
    Model,
    Rng,
    at_most,
    between,
    distances,
    exactly,
    maximise,
    minimise,
    pairs,
    share,
    whole,
)


def _one_place_or_none(amount: Floats, places: int) -> Floats:
    """The usage of groups whose option 0 is to stay out, and whose option k fills place k."""
    return amount[:, None, None] * np.eye(places + 1, places, -1)


def generalised_assignment(rng: Rng, jobs: int = 100) -> Model:
    """Each job goes to one of ten agents, whose hours are limited."""
    hours = whole(rng, 5, 25, jobs, 10)
    usage = np.einsum("ja,ab->jab", hours, np.eye(10))
    return minimise(whole(rng, 10, 50, jobs, 10), at_most(usage, share(hours, 0.08)))


def multiple_knapsack(rng: Rng, items: int = 60) -> Model:
    """Each item goes into one of five knapsacks, or stays out."""
    weight, profit = whole(rng, 10, 1000, 2, items)
    capacity = np.floor(weight.sum() * rng.uniform(0.08, 0.12, 5))
    value = np.outer(profit, np.arange(6) > 0)
    return maximise(value, at_most(_one_place_or_none(weight, 5), capacity))


def payments(rng: Rng, count: int = 40) -> Model:
    """Any match of payments to four accounts that meets each balance to the cent."""
    cents, account = whole(rng, 500, 199_999, count), rng.integers(5, size=count)
    balance = np.bincount(account, cents, minlength=5)[1:] / 100
    return maximise(np.zeros((count, 5)), exactly(_one_place_or_none(cents / 100, 4), balance))


def reviewers(rng: Rng, papers: int = 40) -> Model:
    """Three of 15 reviewers for each paper, with even loads. An item is a pair of the two."""
    load = 3 * papers // 15
    return maximise(
        rng.beta(2, 4, papers * 15).round(3),
        exactly(np.repeat(np.eye(papers), 15, axis=0), 3),
        between(np.tile(np.eye(15), (papers, 1)), load - 1, load + 1),
    )


def timetable(rng: Rng, talks: int = 30) -> Model:
    """Each talk gets one of six slots, which have few rooms; some pairs must not share a slot."""
    slot = np.eye(6)
    clashes = np.einsum("tp,sk->tspk", pairs(rng, talks, talks, 1), slot).reshape(talks, 6, -1)
    return maximise(
        whole(rng, 1, 20, talks, 6),
        at_most(np.broadcast_to(slot, (talks, 6, 6)), talks // 6 + 1),
        at_most(clashes, 1),
    )


def _served_once(customers: int, sites: int) -> Floats:
    """The items of a location model are the sites, and then each customer at each site."""
    return np.vstack([np.zeros((sites, customers)), np.repeat(np.eye(customers), sites, axis=0)])


def _only_if_open(customers: int, sites: int) -> Floats:
    return np.vstack([-np.tile(np.eye(sites), customers), np.eye(customers * sites)])


def facility_location(rng: Rng, customers: int = 30) -> Model:
    """Open some of twelve sites at a fixed charge, and serve each customer from an open one."""
    delivery = np.rint(distances(rng, customers, 12) * whole(rng, 1, 5, customers, 1))
    return minimise(
        np.append(whole(rng, 150, 450, 12), delivery),
        exactly(_served_once(customers, 12), 1),
        at_most(_only_if_open(customers, 12), 0),
    )


def medians(rng: Rng, customers: int = 30) -> Model:
    """Open four of fifteen sites, for the least total distance to the nearest."""
    is_site = np.arange(15 * (customers + 1))[:, None] < 15
    return minimise(
        np.append(np.zeros(15), distances(rng, customers, 15).round(1)),
        exactly(is_site, 4),
        exactly(_served_once(customers, 15), 1),
        at_most(_only_if_open(customers, 15), 0),
    )


def warehouses(rng: Rng, customers: int = 30) -> Model:
    """Facility location where each of eight sites holds only so much."""
    demand = whole(rng, 5, 35, customers, 1)
    holds = np.floor(demand.sum() * rng.uniform(0.2, 0.45, 8))
    delivery = np.rint(distances(rng, customers, 8) * demand / 10)
    return minimise(
        np.append(np.rint(holds * rng.uniform(1.5, 2.5, 8)), delivery),
        exactly(_served_once(customers, 8), 1),
        at_most(np.vstack([-np.diag(holds), np.kron(demand, np.eye(8))]), 0),
    )
