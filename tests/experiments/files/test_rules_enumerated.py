"""Random tables under random combinations of rules, against enumeration in the rules' own terms."""

import io
import itertools
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from allokit_lab.files import read_discrete
from allokit_lab.files.rules import linear
from support.differential.apart import check_list
from support.scale import generators


class Case:
    """`holds` maps each rule's name to the mask of the allocations in `copies` that meet it."""

    def __init__(self, rng):
        self.rng, self.holds = rng, {}
        self.arguments = {"capacity": {}, "minimum": {}, "count": {}}
        shape = rng.choice(["items", "copies", "groups", "optional"])
        rows = 5 if shape == "copies" else 9
        self.frame = pd.DataFrame(
            {
                "name": [f"p{k}" for k in range(rows)],
                "value": rng.integers(-4, 20, rows),
                "cost": rng.integers(-1, 9, rows),
                "team": ["A", "B", *rng.choice(["A", "B", "C", ""], rows - 2)],
            }
        )
        self.most = rng.integers(1, 4, rows) if shape == "copies" else np.ones(rows, int)
        self.copies = np.array([*itertools.product(*map(range, self.most + 1))])
        self.x, self.groups = self.copies, {}
        if shape == "copies":
            self.frame["max_count"] = self.most
        elif shape != "items":
            self.add_groups(shape == "optional")
        self.limit("capacity", "cost", "cost", self.frame["cost"], None, rng.integers(5, 30))
        for add in (self.add_counts, self.add_sums, self.add_musts, self.add_links):
            if rng.random() < 0.55:
                add()

    def add_groups(self, optional):
        labels = self.rng.choice(["g", "h", "k", "" if optional else "m"], len(self.frame))
        self.frame["group"], self.arguments["optional"] = labels, optional
        parts = {}
        for row, label in enumerate(labels):
            parts.setdefault(label or row, []).append(row)
        self.groups = {label: rows for label, rows in parts.items() if isinstance(label, str)}
        taken = np.array([self.copies[:, rows].sum(axis=1) for rows in parts.values()])
        self.copies = self.copies[((taken == 1) | (optional & (taken == 0))).all(axis=0)]
        options = [self.copies[:, rows] for rows in parts.values()]
        self.x = np.column_stack([np.where(o.any(axis=1), o.argmax(axis=1), -1) for o in options])

    def limit(self, argument, asked, name, weights, low, high):
        used = self.copies @ np.asarray(weights, int)
        fits = (low is None or used >= low) & (high is None or used <= high)
        self.holds[name] = self.holds.get(name, True) & fits
        text = "..".join("" if end is None else str(end) for end in (low, high))
        self.arguments[argument][asked] = {"count": text, "capacity": high, "minimum": low}[
            argument
        ]

    def span(self, most):
        low, high = sorted(self.rng.integers(0, most + 1, 2))
        return [(low, high), (None, high), (low, None), (high, high)][self.rng.integers(4)]

    def teams(self):
        return {team: self.frame["team"] == team for team in self.frame["team"] if team}

    def add_counts(self):
        if self.rng.random() < 0.5:
            self.limit("count", "", "count", np.ones(len(self.frame)), *self.span(5))
        each, own = self.span(2), self.rng.random() < 0.5
        for team, marks in self.teams().items():
            asked, span = ("team:A", self.span(3)) if own and team == "A" else ("team", each)
            self.limit("count", asked, f"team:{team}", marks, *span)

    def add_sums(self):
        each, own = self.rng.integers(3, 14, 2)
        for team, marks in self.teams().items():
            asked, high = ("cost@team:B", own) if team == "B" else ("cost@team", each)
            self.limit(
                "capacity", asked, f"cost@team:{team}", marks * self.frame["cost"], None, high
            )
        if self.rng.random() < 0.5:
            weights = self.teams()["B"] * self.frame["cost"]
            self.limit("minimum", "cost@team:B", "cost@team:B", weights, 2, None)

    def add_musts(self):
        least = self.rng.integers(1, self.most + 1) * (self.rng.random(len(self.most)) < 0.15)
        self.frame["min_count"] = [{0: "", 1: "yes"}.get(k, str(k)) for k in least]
        for row in np.flatnonzero(least):
            times = f" {least[row]} times" * int(least[row] > 1)
            self.holds[f"must take p{row}{times}"] = self.copies[:, row] >= least[row]

    def add_links(self):
        names = {f"p{k}": [k] for k in range(len(self.frame))}
        names |= {name: rows for name, rows in self.groups.items() if len(rows) > 1}
        for verb in ("requires", "excludes"):
            cells = [[] for _ in self.most]
            for row in self.rng.integers(len(cells), size=self.rng.integers(4)):
                other = self.rng.choice([name for name in names if row not in names[name]])
                cells[row].append(other)
                met = self.copies[:, names[other]].any(axis=1) == (verb == "requires")
                self.holds[f"p{row} {verb} {other}"] = (self.copies[:, row] == 0) | met
            self.frame[verb], self.arguments[verb] = ["; ".join(cell) for cell in cells], verb

    def meeting(self, names):
        return np.logical_and.reduce([np.ones(len(self.x), bool), *map(self.holds.get, names)])

    def read(self):
        arguments = dict(self.arguments)
        if self.rng.random() < 0.3:
            sides = [(side, arguments.pop(side)) for side in ("capacity", "minimum", "count")]
            rows = [
                {"limit": n or "count", side: b} for side, all_ in sides for n, b in all_.items()
            ]
            arguments["limits"] = io.StringIO(pd.DataFrame(rows).to_csv(index=False))
        as_file = self.rng.random() < 0.5
        table = io.StringIO(self.frame.to_csv(index=False)) if as_file else self.frame
        return read_discrete(table, **arguments)


def check(case):
    rng, problem = case.rng, case.read()
    top, differ, sign = int(rng.choice([1, 4])), int(rng.integers(1, 4)), rng.choice([1, 1, -1])
    result = problem.solve(top=top, differ=differ, maximize=bool(sign > 0), handover=False)
    fits, gains = case.meeting(case.holds), sign * case.copies @ case.frame["value"].to_numpy()
    if not fits.any():
        conflict = result.stats["conflict"]
        assert not case.meeting(conflict).any()
        assert all(case.meeting(set(conflict) - {name}).any() for name in conflict)
        return result.status
    assert sign * result.objective == gains[fits].max()
    (found,) = np.flatnonzero(fits & (case.x == result.x).all(axis=1))
    if top > 1:
        check_list(result, case.x[fits], gains[fits], top, differ)
    else:
        names = case.frame["name"][case.copies[found] > 0]
        assert sorted(problem.allocation(result)["name"]) == sorted(names)
    limits = problem.limits(result).set_index("limit")
    assert limits["used"].between(limits["minimum"], limits["capacity"]).all()
    assert limits["used"]["cost"] == case.copies[found] @ case.frame["cost"]
    assert set(limits.index) <= case.holds.keys()
    return result.status


@pytest.mark.parametrize("sparse", [False, True])
def test_combinations_of_rules_give_the_enumerated_answers(monkeypatch, sparse):
    if sparse:
        monkeypatch.setattr(linear, "DENSE_CELLS", 0)
        monkeypatch.setattr(linear, "SPARSE_SHARE", 2.0)
    outcomes = Counter()
    for seed, rng in generators(45 if sparse else 90):
        try:
            outcomes[check(Case(rng))] += 1
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    assert min(outcomes["optimal"], outcomes["infeasible"]) >= 10
