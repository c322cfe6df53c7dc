"""Speed-ups from the rows of comparisons, and the kinds of target that suites state."""

from collections.abc import Iterable
from statistics import geometric_mean

import numpy as np
import pandas as pd

from allokit_lab.benchmarks.compare.comparison import PEERS
from allokit_lab.report.findings import Claim

PEER_RULE = "a peer that was stopped counts as its limit"


def figure(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{figure(seconds / size)} {unit}"
    return f"{figure(seconds * 1e6)} µs"


def target(
    aim: str,
    required: str,
    measured: str,
    rule: str,
    met: bool | np.bool_,
    *,
    stated: bool | np.bool_ = True,
    timed: bool = True,
) -> Claim:
    """A run that is smaller than the target states gives its figure, but no verdict."""
    if not stated:
        return Claim(aim, required, f"{measured} (in a smaller run)", rule, None, timed)
    return Claim(aim, required, measured, rule, bool(met), timed)


def named(names: Iterable[str], most: int = 4) -> str:
    """Some names after a colon, to end a sentence with; nothing if there are none."""
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return f": {', '.join(names[:most])}{more}" if names else ""


def speed_ups(runs: pd.DataFrame, ours: str = "auto") -> pd.DataFrame:
    """For each instance that a peer ran: our time, the faster peer's, and their ratio."""
    peers = runs[runs.solver.isin(list(PEERS)) & (runs.outcome != "failed")]
    # An outrun peer has the time of the one that beat it, which is the one to show.
    peers = peers[peers.outcome != "outrun"].sort_values("seconds", kind="stable")
    fastest = peers.drop_duplicates("instance").set_index("instance")
    own = runs[(runs.solver == ours) & runs.instance.isin(fastest.index)].set_index("instance")
    fastest = fastest.loc[own.index]
    return pd.DataFrame(
        {
            "seconds": own.seconds,
            "proved": own.outcome == "proved",
            "peer_seconds": fastest.seconds,
            "peer_stopped": fastest.outcome == "time limit",
            "ratio": fastest.seconds / own.seconds,
        }
    )


def faster(runs: pd.DataFrame, aim: str, factor: float, average: str, ours: str = "auto") -> Claim:
    """`average` is `geometric mean`, `median`, or `total time` for the ratio of the sums."""
    found = speed_ups(runs, ours)
    required = f"at least {figure(factor)}×"
    rule = f"{average} of the faster peer over ours, with all of ours proved; {PEER_RULE}"
    if found.empty:
        return Claim(aim, required, "no peer finished or reached its limit", rule, None)
    ratio = {
        "geometric mean": geometric_mean(found.ratio),
        "median": found.ratio.median(),
        "total time": found.peer_seconds.sum() / found.seconds.sum(),
    }[average]
    measured = (
        f"{figure(ratio)}× over {len(found)} "
        f"({figure(found.ratio.min())}× to {figure(found.ratio.max())}×)"
    )
    if stopped := found.peer_stopped.sum():
        measured += f"; the peers were stopped on {stopped}"
    if unproved := (~found.proved).sum():
        measured += f"; ours gave no proof on {unproved}"
    met = ratio >= factor and not unproved
    return target(aim, required, measured, rule, met, stated=runs.stated.all())


def never_slower(runs: pd.DataFrame, aim: str) -> Claim:
    found = speed_ups(runs)
    lost = found.index[~found.proved | (found.ratio <= 1)]
    count = runs.instance.nunique()
    measured = f"faster on {len(found) - len(lost)} of {count}, least {figure(found.ratio.min())}×"
    measured += "; loses on" * bool(len(lost)) + named(lost)
    rule = f"ours is proved, in less time than the faster peer, on each instance; {PEER_RULE}"
    met = len(found) == count and lost.empty
    return target(aim, "every instance", measured, rule, met, stated=runs.stated.all())


def all_proved(runs: pd.DataFrame, aim: str) -> Claim:
    own = runs[runs.solver == "auto"]
    proved = (own.outcome == "proved") & (own.seconds <= own.limit)
    measured = f"{proved.sum()} of {len(own)}, the slowest in {duration(own.seconds.max())}"
    measured += "; not proved" * (not proved.all()) + named(own.instance[~proved])
    rule = f"proved within {duration(own.limit.max())}, and no published or found value is better"
    return target(aim, "every instance", measured, rule, proved.all(), stated=own.stated.all())


def none_wrong(runs: pd.DataFrame, subject: str) -> Claim:
    own = runs[~runs.solver.isin(list(PEERS))]
    bad = own.instance[own.outcome.isin(["wrong", "failed"])]
    return target(
        f"{subject}: no answer of ours is wrong",
        "none",
        f"{len(bad)} of {len(own)}{named(bad)}",
        "scored from the input: feasible, and its proof or bound excludes no published or found "
        "value; a crash counts as wrong",
        bad.empty,
        timed=False,
    )


def growth(sizes: pd.Series, costs: pd.Series) -> float:
    """The most that the cost grows by from one size to the next, which is ten times as large."""
    by_size = costs.groupby(sizes).median()
    return float((by_size / by_size.shift()).max())
