"""How much of each thing, or when: levels, quantities and periods."""

import numpy as np

from allokit_lab.instances.everyday.model import (
    Model,
    Rng,
    at_least,
    at_most,
    between,
    maximise,
    minimise,
    share,
    subsets,
    whole,
)


def promotions(rng: Rng, customers: int = 1000) -> Model:
    """No offer or one of five for each customer, under three budgets."""
    level = np.arange(6)
    response = rng.uniform(0.7, 1.3, (customers, 6)) * level**0.5
    response *= rng.gamma(2, 5, (customers, 1))
    cost = rng.uniform(0.5, 1.5, (customers, 6, 3)) * level[:, None]
    return maximise(response.round(2), at_most(cost.round(2), customers * np.linspace(1.5, 1.7, 3)))


def bit_widths(rng: Rng, layers: int = 200) -> Model:
    """The least rounding error in a network no larger than at four bits, and a little faster."""
    bits, four = np.array([2, 3, 4, 6, 8, 16]), 2
    size = 4 ** whole(rng, 9, 11, layers, 1) * bits
    usage = np.dstack([size, rng.uniform(0.8, 1.2, size.shape) * size**0.7])
    error = np.outer(rng.lognormal(sigma=1.5, size=layers), 0.25**bits)
    return minimise(error, at_most(usage, usage[:, four].sum(axis=0) * (1, 0.95)))


def valve_points(rng: Rng, units: int = 13) -> Model:
    """Meet a demand within 0.01 from generators with rippled costs, each given at 200 points."""
    above_least = np.outer(rng.uniform(80, 600, units), np.linspace(0, 1, 200))
    output = above_least + rng.uniform(0, 60, (units, 1))
    smooth = output * (8 + output * rng.uniform(0.0003, 0.003, (units, 1)))
    demand = np.rint(output[:, 100].sum())
    cost = smooth + 150 * abs(np.sin(0.06 * above_least))
    return minimise(cost, between(output[..., None], demand, demand + 0.01))


def capital_budget(rng: Rng, projects: int = 150) -> Model:
    """A project starts never or in one of five years, and spends for up to four of eight."""
    spending = whole(rng, 5, 59, projects, 8) * (np.arange(8) < whole(rng, 1, 4, projects, 1))
    by_start = [np.roll(spending, year, axis=1) for year in range(5)]
    discount = np.append(0, 0.92 ** np.arange(5))
    value = np.outer(spending.sum(axis=1) * rng.uniform(0.8, 2.5, projects), discount)
    usage = np.stack([0 * spending, *by_start], axis=1)
    return maximise(np.rint(value), at_most(usage, np.floor(0.35 * spending.sum() / 8)))


def cash_flow(rng: Rng, projects: int = 120) -> Model:
    """Projects pay out and later pay back. Money left over in any of ten years carries over."""
    age = np.arange(10) - whole(rng, 0, 5, projects, 1)
    outlay = whole(rng, 20, 200, projects, 10) * ((age >= 0) & (age < 2))
    income = np.rint(outlay.sum(1, keepdims=True) * rng.uniform(0.1, 0.5, (projects, 1))) * (
        age > 2
    )
    value = (income - outlay) @ 0.95 ** np.arange(10) + 3 * income[:, -1]
    grants = np.floor(0.03 * outlay.sum()) * np.arange(1, 11)
    return maximise(np.rint(value), at_most((outlay - income).cumsum(axis=1), grants))


def product_mix(rng: Rng, products: int = 25) -> Model:
    """How many of each product to make, up to its demand, from twelve materials."""
    recipe = subsets(rng, products, 12, 2, 6) * whole(rng, 1, 25, products, 12)
    demand = whole(rng, 5, 80, products)
    margin = np.round(recipe.sum(axis=1) * rng.uniform(0.5, 1.5, products), 2)
    stock = share(recipe * demand[:, None], 0.4)
    return maximise(margin, at_most(recipe, stock), max_count=demand)


def fixed_charges(rng: Rng, products: int = 40) -> Model:
    """The same with five machines, where making any of a product costs a set-up and its time."""
    hours, demand = whole(rng, 1, 12, products, 5), whole(rng, 10, 50, products)
    margin = np.rint(hours.sum(axis=1) * rng.uniform(0.6, 1.4, products))
    charge = np.rint(margin * demand * rng.uniform(0.1, 0.5, products))
    available = share(hours * demand[:, None], 0.35)
    return maximise(
        np.append(margin, -charge),
        at_most(np.vstack([hours, whole(rng, 5, 40, products, 5)]), available),
        at_most(np.vstack([np.eye(products), -np.diag(demand)]), 0),
        max_count=np.append(demand, np.ones(products)),
    )


def lot_sizing(rng: Rng, weeks: int = 24) -> Model:
    """How many batches to make each week, with set-ups and stock costs, and never run short."""
    demand, most = whole(rng, 0, 14, weeks), 30
    made_by = np.triu(np.ones((weeks, weeks)))
    unit_cost = whole(rng, 18, 24, weeks) + 2 * made_by.sum(axis=1)
    return minimise(
        np.append(unit_cost, whole(rng, 40, 120, weeks)),
        at_least(np.vstack([made_by, 0 * made_by]), demand.cumsum()),
        at_most(np.vstack([np.eye(weeks), -most * np.eye(weeks)]), 0),
        max_count=np.repeat([most, 1], weeks),
    )


def transport(rng: Rng, shops: int = 20) -> Model:
    """How many pallets go from each of six depots to each shop."""
    demand = whole(rng, 5, 40, shops)
    return minimise(
        whole(rng, 3, 60, 6 * shops),
        at_least(np.tile(np.eye(shops), (6, 1)), demand),
        at_most(
            np.repeat(np.eye(6), shops, axis=0), np.ceil(demand.sum() * rng.uniform(1, 1.4, 6) / 6)
        ),
        max_count=40,
    )
