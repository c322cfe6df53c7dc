"""Section 8: Algorithm 2 with and without the use of block structure."""

import pandas as pd
from matplotlib.ticker import NullLocator, ScalarFormatter

import allokit
from allokit_lab.harness.case import Case, Frames, Row
from allokit_lab.instances.blocks import block_angular, split_block_angular
from allokit_lab.papers.dharmadhikari.runs import COUNTERS, agree, solve
from allokit_lab.papers.paper import Settings
from allokit_lab.report.findings import Claim, Findings, Plot, Table
from allokit_lab.report.style import colour, line_style, new_figure

SHAPES = {"block-angular": block_angular, "split-block-angular": split_block_angular}
SIZES = (2, 3, 5, 10, 20, 50)
# Without the structure the lists explode. A memory limit stops them at a repeatable point.
LIST_BYTES, FULL_LIST_BYTES = 2e6, 12e6
# The solver holds the table of options twice, with two more columns.
TABLE_COPIES, EXTRA_COLUMNS = 2, 2
AUTO_SECONDS = 10
SUBSTANTIAL = 2


def cases(settings: Settings) -> list[Case]:
    allowed = FULL_LIST_BYTES if settings.full else LIST_BYTES
    return [
        Case("blocks", measure, {"shape": shape, "blocks": blocks, "allowed_bytes": allowed})
        for shape in SHAPES
        for blocks in SIZES
    ]


def measure(shape: str, blocks: int, allowed_bytes: float) -> list[Row]:
    value, usage, capacity = instance = SHAPES[shape](blocks, shuffle=True)
    _, structured = solve(instance, method="decision-state")
    _, auto = solve(instance, time_limit=AUTO_SECONDS)
    limit = max(allowed_bytes, structured["list_bytes"])
    limit += TABLE_COPIES * (usage.nbytes + EXTRA_COLUMNS * value.nbytes)
    # The first run has compiled all that this one needs, and this one is too slow to repeat.
    result = allokit.solve_discrete(
        value, usage, capacity, method="decision-state", blocks=False, memory_limit=limit
    )
    plain = {"status": str(result.status), "objective": result.objective, "seconds": result.seconds}
    plain |= {key: int(result.stats[key]) for key in COUNTERS}
    plain["stages"] = len(result.stats["states"])
    runs = {"with": structured, "without": plain, "auto": auto}
    return [row | {"run": run, "variables": len(value)} for run, row in runs.items()]


def findings(frames: Frames) -> Findings:
    frame = frames["blocks"].set_index(["shape", "blocks"]).sort_index()
    using, plain, auto = (frame[frame.run == run] for run in ("with", "without", "auto"))
    shown: list[Table | Plot] = [_table(using, plain, auto), _plot(using, plain)]
    return Findings(_claims(using, plain, auto), shown)


def _claims(using: pd.DataFrame, plain: pd.DataFrame, auto: pd.DataFrame) -> list[Claim]:
    done = plain.status == "optimal"
    # A stopped run shows only that it needs more, so it can confirm a saving but not deny one.
    storage = (plain.list_bytes / using.list_bytes)[done]
    work = (plain.comparisons / using.comparisons)[done]
    optima = pd.concat(
        [r.objective.where(r.status == "optimal") for r in (using, plain, auto)], axis=1
    )
    checked = optima.count(axis=1) > 1
    widest = using.state_width.groupby("shape").max()
    return [
        *(
            Claim(
                f"Using block structure saves {what}",
                f"{words}; the figures are in the author's dissertation",
                f"at least {ratio.min():,.0f} times less; without it {(~done).sum()} of "
                f"{len(done)} runs stop at the memory limit"
                if done.any()
                else "no run without the structure finished",
                f"at least {least} times less wherever both runs finish",
                bool(ratio.min() >= least) if done.any() else None,
            )
            for what, words, ratio, least in (
                ("storage", "substantial savings", storage, SUBSTANTIAL),
                ("comparisons", "some computational savings", work, 1.1),
            )
        ),
        Claim(
            f"Blocks reduce M resources to the few in use at once, up to {max(SIZES)} blocks",
            "an M by N problem becomes M* by N",
            f"at most {widest.iloc[0]:.0f} of {plain.state_width.max():.0f} in the state, "
            f"{widest.iloc[-1]:.0f} with split blocks; {checked.sum()} of {len(checked)} optima "
            "proved a second way",
            "every optimum is proved and agrees with the other proofs, and without split blocks "
            "the state is as wide for the most blocks as for the fewest",
            bool(
                (using.status == "optimal").all()
                and agree(optima)
                and using.state_width["block-angular"].nunique() == 1
            ),
        ),
    ]


def _table(using: pd.DataFrame, plain: pd.DataFrame, auto: pd.DataFrame) -> Table:
    stopped = "stopped after stage " + plain.stages.astype(int).astype(str)
    columns = {
        "Variables": using.variables,
        "Resources": plain.state_width,
        "Optimum": using.objective,
        "With: state width": using.state_width,
        "With: L": using.L,
        "With: kB": using.list_bytes / 1e3,
        "With: s": using.seconds,
        "Without: end": stopped.where(plain.status != "optimal", "solved"),
        "Without: L": plain.L,
        "Without: kB": plain.list_bytes / 1e3,
        "Without: s": plain.seconds,
        "auto s": auto.seconds.where(auto.status == "optimal"),
    }
    return Table(
        "blocks",
        "Block-angular and split-block-angular constraints (section 8)",
        "Each block has 3 resources and 10 variables of 0 or 1, under one coupling limit; a split "
        "problem adds a resource shared by two blocks for every four blocks. Variables and "
        "resources are shuffled. Where the paper carries one list through all blocks, we list "
        "each block apart and join it as one stage. Without the structure a run stops when its "
        f"lists would pass {plain.allowed_bytes.max() / 1e6:g} MB and all that "
        "the run with it needs. A blank for auto is no proof "
        f"within {AUTO_SECONDS} s.",
        pd.DataFrame(columns).rename_axis(["Constraints", "Blocks"]).reset_index(),
    )


def _plot(using: pd.DataFrame, plain: pd.DataFrame) -> Plot:
    figure, panels = new_figure(columns=2)
    measures = (("list_bytes", 1e-3, "Storage (kB)"), ("seconds", 1.0, "Time (s)"))
    for panel, (column, unit, name) in zip(panels, measures, strict=True):
        for shape, dashes in zip(SHAPES, ("-", "--"), strict=True):
            style = line_style("decision-state", label=shape, linestyle=dashes)
            panel.plot(unit * using[column][shape], **style)
        for status, words, face in (
            ("optimal", "solved", None),
            ("memory_limit", "stopped", "none"),
        ):
            runs = plain[plain.status == status]
            panel.plot(
                runs.index.get_level_values("blocks"),
                unit * runs[column],
                "s",
                color=colour("highs"),
                markerfacecolor=face,
                label=f"structure ignored, {words}",
            )
        panel.set(xscale="log", yscale="log", xlabel="Blocks", ylabel=name, xticks=SIZES)
        panel.xaxis.set(major_formatter=ScalarFormatter(), minor_locator=NullLocator())
    figure.legend(handles=panels[0].lines, loc="outside upper center", ncols=4, frameon=False)
    return Plot(
        "blocks-growth",
        "Algorithm 2 with and without block structure",
        "Hollow squares mark where a run met its memory limit, short of the last stage.",
        figure,
    )
