"""One small table for each shape of problem. The figures are made up."""

from pathlib import Path

# For each example: what it is, and the arguments of `allokit solve` that go with it.
EXAMPLES = {
    "discrete": ("bit widths under a size budget", "discrete - --capacity 30"),
    "knapsack": (
        "projects under a budget and a head count",
        "discrete - --capacity cost=4000 --capacity staff=12",
    ),
    "squad": (
        "seven players, by position and at most two from a club",
        "discrete - --value points --capacity salary=45 --count 7 --count club=..2 "
        "--count position=2..3 --count position:GK=1",
    ),
    "convex": (
        "power stations that meet a demand",
        "convex - --family quadratic --capacity 850 --equality",
    ),
    "separable": (
        "advertising channels with S-shaped responses",
        "separable - --family hill --capacity 120 --maximize",
    ),
    "maximin": (
        "sites that share three network links",
        "maximin - --family log --limit north=3 --limit south=5 --limit core=7",
    ),
}


def example_path(name: str) -> Path:
    if name not in EXAMPLES:
        raise ValueError(f"{name!r} is not one of {', '.join(EXAMPLES)}")
    return Path(__file__).with_name(f"{name}.csv")
