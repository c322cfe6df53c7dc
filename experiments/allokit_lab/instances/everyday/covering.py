"""The cheapest way to meet needs, often in whole-number counts."""

import numpy as np

from allokit_lab.instances.everyday.model import (
    Model,
    Rng,
    at_least,
    at_most,
    between,
    exactly,
    minimise,
    one_label,
    pairs,
    subsets,
    whole,
)


def set_cover(rng: Rng, sets: int = 500) -> Model:
    """The cheapest sets that hold each of 40 elements."""
    holds = np.maximum(rng.random((sets, 40)) < 0.06, subsets(rng, 40, sets, 1, 1).T)
    return minimise(whole(rng, 20, 100, sets), at_least(holds, 1))


def multi_cover(rng: Rng, people: int = 200) -> Model:
    """The cheapest team that has each of 30 skills several times."""
    skills = subsets(rng, people, 30, 2, 6)
    wage = 10 * skills.sum(axis=1) + whole(rng, 10, 80, people)
    return minimise(wage, at_least(skills, np.minimum(whole(rng, 1, 4, 30), skills.sum(axis=0))))


def vertex_cover(rng: Rng, junctions: int = 100) -> Model:
    """The cheapest junctions for cameras that see every road."""
    roads = pairs(rng, junctions, 5 * junctions // 2, 1)
    return minimise(whole(rng, 10, 40, junctions), at_least(roads, 1))


def set_partition(rng: Rng, routes: int = 400) -> Model:
    """Routes that visit each of 30 stops exactly once. A dear route serves each stop alone."""
    stops = np.vstack([np.eye(30), subsets(rng, routes - 30, 30, 2, 5)])
    cost = 100 + stops.sum(axis=1) * whole(rng, 20, 60, routes)
    return minimise(cost, exactly(stops, 1))


def diet(rng: Rng, foods: int = 80) -> Model:
    """Up to four servings of each food, with ten nutrients each within a range."""
    nutrients = rng.exponential(10, (foods, 10)).round(1) * (rng.random((foods, 10)) > 0.4)
    least = np.rint(14 * nutrients.mean(axis=0))
    price = whole(rng, 30, 399, foods) / 100
    return minimise(price, between(nutrients, least, 1.6 * least), max_count=4)


def shifts(rng: Rng, days: int = 3) -> Model:
    """How many start a shift of 4, 6 or 8 hours at each hour. The longest has an hour's break."""
    hours = np.arange(24 * days)
    since_start = (hours - hours[:, None]) % len(hours)
    works = np.vstack([since_start < 4, since_start < 6, (since_start < 9) & (since_start != 4)])
    wage = np.where((hours % 24 < 6) | (hours % 24 >= 22), 27, 18)
    needed = np.rint(12 - 8 * np.cos(hours * np.pi / 12)) + whole(rng, 0, 5, len(hours))
    return minimise(works @ wage + 25, at_least(works, needed), max_count=30)


def cutting_stock(rng: Rng, patterns: int = 150) -> Model:
    """The fewest rolls, cut by given patterns, that fill the orders for 15 widths."""
    width, roll = whole(rng, 120, 480, 15), 1000
    pieces = np.zeros((patterns, 15))
    for number, pattern in enumerate(pieces):
        pattern[number % 15] = 1
        while len(fitting := np.flatnonzero(width <= roll - pattern @ width)):
            pattern[rng.choice(fitting)] += 1
    return minimise(np.ones(patterns), at_least(pieces, whole(rng, 10, 90, 15)), max_count=90)


def servers(rng: Rng, types: int = 60) -> Model:
    """How many of each type to rent, for enough cores, memory and disk, spread over three zones."""
    cores = 2 ** whole(rng, 1, 6, types, 1)
    offers = cores * np.hstack([np.ones((types, 1)), 2 ** whole(rng, 1, 3, types, 2) * (1, 20)])
    rent = offers @ (0.03, 0.004, 0.0001) * rng.uniform(0.85, 1.15, types)
    needed = whole(rng, 900, 1100, 3) * (1, 5, 90)
    return minimise(
        rent.round(3),
        at_least(offers, needed),
        at_most(cores * one_label(rng, types, 3), 0.45 * needed[0]),
        max_count=20,
    )


def bond_ladder(rng: Rng, bonds: int = 40) -> Model:
    """The cheapest bonds that meet each year's payments. About five mature in each year."""
    years = np.arange(bonds // 5 + 1)
    maturity = np.arange(bonds)[:, None] % len(years)
    paid = (years <= maturity) * whole(rng, 100, 700, bonds, 1) / 100 + 100 * (years == maturity)
    price = paid @ 0.96 ** (years + 1) * rng.uniform(0.99, 1.01, bonds)
    needed = whole(rng, 1000, 5000, len(years))
    return minimise(price.round(2), at_least(paid, needed), max_count=50)


def change(rng: Rng, sizes: int = 12) -> Model:
    """The fewest packs, in any numbers, that make up an order exactly."""
    pack = whole(rng, 20, 2000, sizes, 1)
    order = whole(rng, 0, 6, sizes) @ pack
    return minimise(np.ones(sizes), exactly(pack, order), max_count=np.inf)
