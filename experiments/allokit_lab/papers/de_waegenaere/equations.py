"""The size of the equation for the root: (11) in DW-W against (22) and (23) in its rivals."""

from itertools import product

import numpy as np

from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.convex import BINDING, random_convex
from allokit_lab.papers.de_waegenaere.plain import Parabolas, bitran_hax, partial_ranking
from allokit_lab.papers.paper import Settings
from allokit_lab.papers.summaries import NOT_MEASURED
from allokit_lab.report.findings import Claim, Findings, Table

VARIABLES = 1000


def cases(settings: Settings) -> list[Case]:
    return [
        Case("equations", measure, {"binding": binding, "seed": seed}, timed=False)
        for binding, seed in product(BINDING, range(settings.seeds))
    ]


def measure(binding: str, seed: int) -> list[Row]:
    instance = random_convex(VARIABLES, binding=binding, seed=seed)
    terms, pick = Parabolas.of(instance), np.random.default_rng(seed).integers
    sizes = bitran_hax(terms, instance.capacity, as_printed=False)[1]
    # Equation (11) needs no inverse for J itself.
    dww = partial_ranking(terms, instance.capacity, pick).free - 1
    return [{"dww": dww, "first": sizes[0], "last": sizes[-1], "mean": round(np.mean(sizes))}]


def findings(frames: Frames) -> Findings:
    measured, holds, shown = NOT_MEASURED, None, []
    if "equations" in frames:
        runs = frames["equations"]
        means = runs.groupby("binding")[["dww", "first", "mean", "last"]].mean()
        measured = "; ".join(
            f"where {binding} bounds bind, {row['dww']:.0f} terms against {row['first']:.0f} "
            f"falling to {row['last']:.0f} in B-H"
            for binding, row in means.iterrows()
        )
        holds = bool((runs["dww"] < runs["last"]).all())
        headers = ["DW-W", "B-H, first", "B-H, mean", "B-H, last"]
        frame = means.round().astype(int).set_axis(headers, axis=1).rename_axis("Bounds binding")
        caption = (
            f"Terms of the form F⁻¹ in each equation, at N = {VARIABLES:,}; means over seeds. "
            "Nielsen and Zenios's equation always has N, as B-H's first has. B-H's last equation "
            "is larger than DW-W's only by J's own term."
        )
        shown.append(Table("equations", "The size of the equations", caption, frame.reset_index()))
    claim = Claim(
        "DW-W's equation has fewer inverses than each of B-H's, and than that of Nielsen–Zenios",
        "strictly fewer",
        measured,
        "on every instance it has fewer than the smallest of them, which is B-H's last",
        holds,
        where="Sections 4.2 and 4.3",
        evidence=("equations",),
    )
    return Findings([claim], [*shown])
