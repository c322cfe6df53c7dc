"""A small set of rules that no allocation meets.

This is a deletion filter: leave some rules out, and if the rest is still proved infeasible, leave
them out for good. So the set conflicts whenever the filter stops, and if it runs to its end, no
single rule can go. Whole families go first, then halves, quarters and so on.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numba.core import event

from allokit import InputError, Result
from allokit_lab.files.rules.models import Model, Options
from allokit_lab.files.rules.rule import Rule, Sum, family, in_words

# The search for a conflict gets this long, and one trial this share of it.
SECONDS, TRIAL_SHARE = 10.0, 0.25
# A pass with more trials than this is left out: it could only shorten a list too long to read.
MOST_TRIALS = 32


class _OutOfTime(Exception):
    pass


class Conflict:
    """Given rules that are proved infeasible, `rules` is a part of them that is too."""

    def __init__(
        self, model: Model, rules: Sequence[Rule], seconds: float | None, settings: dict[str, Any]
    ) -> None:
        self._model, self._settings = model, settings
        self._left = SECONDS if seconds is None else min(seconds, SECONDS)
        self.rules, self._reach = list(rules), ""
        # Infeasibility is proved already, so Ctrl-C only ends the search for its cause.
        with suppress(_OutOfTime, KeyboardInterrupt):
            self._filter(_families(self.rules))
            self._filter([[rule] for rule in self.rules])
            self._reach = self._reach_in_words()

    @property
    def message(self) -> str:
        clauses = "; ".join(map(in_words, _families(self.rules)))
        lead = "this rule cannot be met" if len(self.rules) == 1 else "these rules conflict"
        if isinstance(self._model, Options):
            lead += f", with {'at most ' * self._model.optional}one option from each group"
        return f"Infeasible: {lead}: {clauses}.{self._reach}"

    def _filter(self, parts: list[list[Rule]]) -> None:
        size = len(parts)
        while size > 1:
            size, place = (size + 1) // 2, 0
            if len(parts) > MOST_TRIALS * size:
                return
            while place < len(parts) and size < len(parts):
                rest = parts[:place] + parts[place + size :]
                kept = {rule for part in rest for rule in part}
                rules = [rule for rule in self.rules if rule in kept]
                trial = self._solve(np.zeros(self._model.rows), rules)
                if trial is not None and trial.status == "infeasible":
                    parts, self.rules = rest, rules
                else:
                    place += size

    def _reach_in_words(self) -> str:
        """How far the other rules let one sum go: the budget, if there is one among them."""
        sums = [rule for rule in self.rules if isinstance(rule, Sum)]
        if not sums:
            return ""
        rule = min(sums, key=lambda rule: (rule.amount is None, bool(rule.by)))
        others = [other for other in self.rules if other is not rule]
        value = np.bincount(rule.rows, rule.weights, self._model.rows)
        sides: list[tuple[bool, str, Callable[[float], bool]]] = [
            (False, "least", lambda reach: reach > rule.high),
            (True, "most", lambda reach: reach < rule.low),
        ]
        for maximize, word, misses in sides:
            trial = (
                self._solve(value, others, maximize) if misses(np.inf * (0.5 - maximize)) else None
            )
            if trial and trial.status == "optimal" and misses(reach := trial.objective or 0.0):
                lead = "Under the others" if others else "In this table"
                return f" {lead}, {rule.name} is at {word} {reach:.12g}."
        return ""

    def _solve(self, value: Any, rules: Sequence[Rule], maximize: bool = True) -> Result | None:
        """None if the rules cannot be stated without those left out."""
        if self._left <= 0:
            raise _OutOfTime
        limit, started = min(self._left, TRIAL_SHARE * SECONDS), time.perf_counter()
        compiling = [0.0]
        try:
            with event.install_timer("numba:compile", compiling.append):
                options = {"maximize": maximize, "time_limit": limit} | self._settings
                return self._model.solve(value, rules, **options)
        except InputError:
            return None
        finally:
            self._left -= time.perf_counter() - started - sum(compiling)


def _families(rules: Sequence[Rule]) -> list[list[Rule]]:
    families: dict[Any, list[Rule]] = {}
    for rule in rules:
        families.setdefault(family(rule), []).append(rule)
    return list(families.values())
