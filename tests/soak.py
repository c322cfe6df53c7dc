"""Runs the differential tests at length: `make soak COUNT=200000 SEED=0`.

Case number s is the same in every run, so `--seed s --count 1` repeats a failure.
"""

import argparse
import sys
import traceback
from collections import Counter

from support.differential.check import Unproved
from support.differential.kinds import KINDS, SCHEDULE, run_case

MOST_SHOWN = 20


def soak(schedule, seeds):
    """Counts the cases of each kind by outcome, and prints the first failures."""
    outcomes = {outcome: Counter() for outcome in ("right", "unproved", "wrong")}
    for seed in seeds:
        # A prime stride spreads the kinds over a short run.
        name, outcome = schedule[seed * 7919 % len(schedule)], "right"
        try:
            run_case(name, seed)
        except Unproved:
            outcome = "unproved"
            print(f"unproved: --kind {name} --seed {seed} --count 1", flush=True)
        except Exception as error:
            outcome = "wrong"
            if outcomes["wrong"][name] < MOST_SHOWN:
                print(f"wrong: --kind {name} --seed {seed} --count 1: {error!r:.200}", flush=True)
            if len(seeds) == 1:
                traceback.print_exc()
        outcomes[outcome][name] += 1
    return outcomes


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200_000, help="how many cases")
    parser.add_argument("--seed", type=int, default=0, help="the number of the first case")
    parser.add_argument("--kind", action="append", choices=KINDS, help="only these kinds")
    arguments = parser.parse_args()
    schedule = [name for name in SCHEDULE if name in (arguments.kind or KINDS)]
    outcomes = soak(schedule, range(arguments.seed, arguments.seed + arguments.count))
    for name in dict.fromkeys(schedule):
        print(f"{name:20}", *(f"{count[name]:8,} {key}" for key, count in outcomes.items()))
    totals = ", ".join(f"{count.total():,} {key}" for key, count in outcomes.items())
    print(f"{arguments.count:,} cases: {totals}")
    return int(outcomes["wrong"].total() > 0 or outcomes["right"].total() == 0)


if __name__ == "__main__":
    sys.exit(main())
