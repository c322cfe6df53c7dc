"""A paper that costs nothing to run, and whose cases can be watched and made to fail.

Where ALLOKIT_TOY_FOLDER is set, each call is logged there. A file `fail-N`, `interrupt-N` or
`die-N` in it strikes the case with seed N, once. `SHARED` also has cases that are not timed.
"""

import json
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd

from allokit_lab.harness.case import Case
from allokit_lab.papers.paper import Paper
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import line_style, new_figure

LABEL = "=1+1 <b>bold</b> [red] 5$ | a_b"


def _strikes(folder, name):
    try:
        (folder / name).unlink()
    except FileNotFoundError:
        return False
    return True


def count_heads(seed, throws):
    if folder := os.environ.get("ALLOKIT_TOY_FOLDER"):
        folder = Path(folder)
        if _strikes(folder, f"die-{seed}"):
            os._exit(1)
        if _strikes(folder, f"interrupt-{seed}"):
            raise KeyboardInterrupt
        if _strikes(folder, f"fail-{seed}"):
            raise ZeroDivisionError("struck")
        with (folder / "calls").open("a") as log:
            log.write(f"{seed}\n")
    return [{"heads": np.random.default_rng(seed).integers(0, 2, throws).sum()}]


def cases(settings):
    throws = 1000 if settings.full else 100
    return [Case("coin", count_heads, {"seed": s, "throws": throws}) for s in range(settings.seeds)]


def take_a_turn(sort, seed):
    """Logs which process ran it, and from when to when."""
    started = time.monotonic()
    rows = count_heads(seed, 100)
    time.sleep(0.01)
    with Path(os.environ["ALLOKIT_TOY_FOLDER"], "turns").open("a") as log:
        log.write(json.dumps([sort, seed, os.getpid(), started, time.monotonic()]) + "\n")
    return [rows[0] | {"throws": 100}]


def shared_cases(settings):
    return [
        Case("coin", take_a_turn, {"sort": sort, "seed": seed}, timed=sort == "timed")
        for sort in ("counted", "timed")
        for seed in range(settings.seeds)
    ]


def findings(frames):
    coin = frames["coin"]
    share = coin.heads.sum() / coin.throws.sum()
    claims = [
        Claim("The coin is fair", "0.5", f"{share:.2f}", "within 0.2", abs(share - 0.5) < 0.2),
        Claim(LABEL, "1", f"{share:.2f}", "all heads", share == 1, timed=True),
        Claim("It can land on its edge", "rarely", "", "needs a real coin", None),
    ]
    shown = [Table("heads", "Heads", LABEL, pd.DataFrame({LABEL: LABEL, "heads": coin.heads}))]
    if coin.throws.max() > 100:
        figure, (axes,) = new_figure()
        axes.plot(coin.seed, coin.heads, **line_style("auto"))
        shown.append(Plot("by-seed", "Heads by seed", "One point a seed.", figure))
    return Findings(claims, shown)


PAPER = Paper("Coins", "A toy for tests.", "Throws coins.", cases, findings)
SHARED = Paper("Coins", "A toy for tests.", "Throws coins.", shared_cases, findings)
