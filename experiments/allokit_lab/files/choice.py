"""A choice among a table's rows under rules: its solve, and its answer in the table's terms."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from allokit import Result
from allokit_lab.files.problem import TableProblem
from allokit_lab.files.rules.conflict import Conflict
from allokit_lab.files.rules.linear import Limit, as_matrix
from allokit_lab.files.rules.models import LEFT_OUT, Items, Model, amended
from allokit_lab.files.rules.rule import Requires, Rule, Sum, is_plain
from allokit_lab.files.table import Floats

# Arguments of the solver that replace a part of the model.
_OVERRIDES = {"capacity", "minimum", "max_count", "min_count"}


class DiscreteProblem(TableProblem):
    """Attributes:
    value: One for each row, in the table's order.
    groups: The groups' labels in the order of `x`, and empty for a row that stands alone.
    """

    value: Floats
    groups: list[str]
    model: Model

    def impose(self, rules: list[Rule]) -> None:
        """Sums come first, so that the solver numbers them as `resources` does."""
        self._rules = rules
        self.resources = [rule.name for rule in rules]
        self.minimum = np.array([rule.low for rule in rules], float)
        self.capacity = np.array([rule.high for rule in rules], float)

    @property
    def rules(self) -> list[Rule]:
        bounds = zip(self._rules, self.minimum.tolist(), self.capacity.tolist(), strict=True)
        return [replace(rule, low=low, high=high) for rule, low, high in bounds]

    @property
    def usage(self) -> Floats:
        """Shape (rows, sums and counts)."""
        limits = [Limit(rule.rows, rule.weights) for rule in self._rules if isinstance(rule, Sum)]
        return as_matrix(limits, self.model.rows, sparse=False)

    @property
    def max_count(self) -> Any:
        return self.model.max_count if isinstance(self.model, Items) else 1

    @property
    def budget(self) -> Sum | None:
        """The one rule, if it is on all rows."""
        rule = self.rules[0] if len(self._rules) == 1 else None
        return rule if isinstance(rule, Sum) and not rule.by else None

    def _call(self, **options: Any) -> Result:
        return amended(lambda: self.model.solve(self.value, self.rules, **options), self._with_use)

    def _with_use(self, result: Result) -> Result:
        """The solver's limits can be more than the rules, or fewer."""
        as_given = np.asarray(result.used).size == len(self._rules) and all(
            map(is_plain, self._rules)
        )
        if result.x is None or as_given:
            return result
        copies = self.model.copies(result.x)
        used = np.array([rule.use(copies) for rule in self._rules])
        return replace(result, used=float(used[0]) if len(used) == 1 else used)

    def solve(self, **options: Any) -> Result:
        """Solve with the solver's further arguments. If infeasible, name rules that conflict."""
        result = super().solve(**options)
        if result.status != "infeasible" or options.keys() & _OVERRIDES:
            return result
        allowed = options.get("time_limit")
        seconds = None if allowed is None else float(allowed) - result.seconds
        settings = {name: options[name] for name in options.keys() & {"memory_limit", "handover"}}
        conflict = Conflict(self.model, self.rules, seconds, settings)
        # The solver says best by how much a whole column is short.
        explained = all(map(is_plain, self._rules)) and "short of" in result.message
        return replace(
            result,
            message=result.message if explained else conflict.message,
            stats={**result.stats, "conflict": [rule.name for rule in conflict.rules]},
        )

    def allocation(self, result: Result) -> pd.DataFrame:
        listed = result.solutions is not None
        solutions = result.solutions if result.solutions is not None else [result.x]
        taken = [self.model.taken(x) for x in solutions if x is not None]
        places = np.concatenate([np.zeros(0, int), *(rows for rows, _ in taken)])
        rank = np.repeat(np.arange(1, len(taken) + 1), [len(rows) for rows, _ in taken])
        counts = [count for _, count in taken if count is not None]
        return self._table.rows(
            places,
            before={"solution": rank} if listed else None,
            after={"count": np.concatenate(counts)} if counts else None,
        )

    def left_out(self, result: Result) -> list[str]:
        """The optional groups from which the best allocation takes nothing."""
        if result.x is None or not self.groups:
            return []
        return [name for k in np.flatnonzero(result.x == LEFT_OUT) if (name := self.groups[k])]

    def limits(self, result: Result) -> pd.DataFrame:
        frame = super().limits(result)
        if result.x is not None and any(isinstance(rule, Requires) for rule in self._rules):
            copies = self.model.copies(result.x)
            frame["minimum"] = [
                float(copies[rule.row] > 0) if isinstance(rule, Requires) else rule.low
                for rule in self.rules
            ]
        return frame

    def solutions(self, result: Result) -> pd.DataFrame:
        """The value of each allocation that `top` or `all_optima` lists, and its sums in all."""
        sums = [rule for rule in self._rules if isinstance(rule, Sum) and not rule.by]
        numbers, totals = np.column_stack((self.value, *(rule.weights for rule in sums))), []
        for rank, x in enumerate(() if result.solutions is None else result.solutions, 1):
            rows, counts = self.model.taken(x)
            terms = numbers[rows].T * (1 if counts is None else counts)
            totals.append([rank, *map(math.fsum, terms.tolist())])
        return pd.DataFrame(totals, columns=["solution", "objective", *(r.name for r in sums)])

    def bars(self, result: Result) -> "pd.Series[float]":
        x = np.asarray(result.x)
        rows, counts = self.model.taken(x)
        names = [self._name(row) for row in rows]
        if self.groups:
            groups = [self.groups[k] for k in np.flatnonzero(x != LEFT_OUT)]
            names = [f"{g}: {name}" if g else name for g, name in zip(groups, names, strict=True)]
        return pd.Series(self.value[rows] * (1 if counts is None else counts), names, name="value")

    def _row_of(self, index: list[int]) -> int:
        return self.model.row_of(index)
