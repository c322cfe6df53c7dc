"""`allokit solve` and `allokit example`. Heavy imports wait until a command runs."""

import atexit
import gc
from functools import partial
from typing import Annotated, Any

import typer

from allokit_lab.cli.solve_curves import convex, maximin, separable
from allokit_lab.cli.solve_options import (
    COLUMNS,
    EITHER,
    LIMIT,
    OUTPUT,
    PROBLEM,
    READING,
    RULES,
    SEARCH,
    File,
    Method,
    Shared,
    Text,
    Texts,
    byte_count,
    method_settings,
    option,
    pairs,
    with_shared_options,
)
from allokit_lab.files.examples import EXAMPLES, example_path

FORMATS = "mknap1, mknapcb, mknap2, mmkp, pisinger, jooken, discounted, unbounded or pabulib"


def discrete(
    shared: Shared,
    file: File,
    capacity: Annotated[
        Texts,
        option(
            PROBLEM,
            LIMIT,
            "The most of a column, as in cost=7; within each label, "
            "cost@dept=7; or within one, cost@dept:Sales=9. Repeatable.",
        ),
    ] = None,
    minimum: Annotated[Texts, option(PROBLEM, LIMIT, "The least, in the same forms.")] = None,
    minimize: Annotated[
        bool, option(PROBLEM, None, "Seek the least value.", "--minimize", "--minimise")
    ] = False,
    count: Annotated[
        Texts,
        option(
            RULES,
            "[NAME=]RANGE",
            "Rows taken: 15 in all; team=..3 for each label; position:GK=2 for one. "
            "A range is N, A..B, ..B or A.. and the flag is repeatable.",
        ),
    ] = None,
    limits: Annotated[
        Text, option(RULES, "FILE|SHEET", "A table with columns limit, minimum and capacity.")
    ] = None,
    optional: Annotated[
        bool, option(RULES, None, "A group may be left out.", "--optional")
    ] = False,
    min_count: Annotated[
        Text, option(RULES, EITHER, "The least copies, or yes; by default min_count.")
    ] = None,
    requires: Annotated[
        Text, option(RULES, "COLUMN", "Lists the rows that a row needs: roof; wiring.")
    ] = None,
    excludes: Annotated[
        Text, option(RULES, "COLUMN", "Lists the rows that a row rules out.")
    ] = None,
    group: Annotated[Text, option(COLUMNS, "COLUMN", "The groups; by default group.")] = None,
    label: Annotated[Text, option(COLUMNS, "COLUMN", "The labels.", "--option")] = None,
    value: Annotated[str, option(COLUMNS, "COLUMN", "The values.")] = "value",
    max_count: Annotated[Text, option(COLUMNS, EITHER, "The most copies; may be inf.")] = None,
    fill_groups: Annotated[
        bool, option(COLUMNS, None, "An empty label continues the one above.", "--fill-groups")
    ] = False,
    similar_groups: Annotated[
        Text, option(COLUMNS, "merge|keep", "For labels as near as North and north.")
    ] = None,
    method: Method = "auto",
    gap: Annotated[float, option(SEARCH, "SHARE", "Stop this close to the optimum.")] = 0.0,
    time_limit: Annotated[float | None, option(SEARCH, "SECONDS", "Stop by then.")] = None,
    memory_limit: Annotated[Text, option(SEARCH, "SIZE", "Stop at this size, as in 2GB.")] = None,
    top: Annotated[int, option(SEARCH, "N", "List the N best allocations.")] = 1,
    differ: Annotated[
        int,
        option(
            SEARCH, "K", "With --top: each differs from the others in K items or groups.", min=1
        ),
    ] = 1,
    all_optima: Annotated[
        bool, option(SEARCH, None, "List every optimum.", "--all-optima")
    ] = False,
    setting: Annotated[
        Texts, option(SEARCH, "NAME=VALUE", "A method's setting, as in threads=2.", "--set")
    ] = None,
    plot_allocation: Annotated[
        bool, option(OUTPUT, None, "Draw the allocation, not the budget.", "--plot-allocation")
    ] = False,
    format: Annotated[Text, option(READING, "NAME", f"An instance file: {FORMATS}.")] = None,
    index: Annotated[Text, option(READING, "N|NAME", "Which of its problems, from 0.")] = None,
) -> None:
    """Pick one option in each group, or items for a knapsack, within the limits.

    Columns: group, option, value, and one for each resource.

    Without group, each row is an item, taken at most max_count times.
    """
    if index is not None and format is None:
        raise typer.BadParameter(
            "it picks a problem of an instance file; give --format too", param_hint="--index"
        )
    if differ > 1 and top == 1:
        raise typer.BadParameter(
            "it sets allocations apart; give --top N too", param_hint="--differ"
        )
    options: dict[str, Any] = {
        "maximize": not minimize,
        "method": method,
        "gap": gap,
        "time_limit": time_limit,
        "memory_limit": byte_count(memory_limit),
        "top": top,
        "all_optima": all_optima,
    }
    options |= method_settings(setting, {*options, "differ", "min_count"})
    options |= {"differ": differ} if differ > 1 else {}
    arguments: dict[str, Any] = {
        "capacity": pairs(capacity, "--capacity", bare=True),
        "minimum": pairs(minimum, "--minimum", bare=True),
        "count": pairs(count, "--count", bare=True),
        "limits": limits,
        "optional": optional,
        "min_count": min_count,
        "requires": requires,
        "excludes": excludes,
        "group": group,
        "option": label,
        "value": value,
        "max_count": max_count,
        "fill_groups": fill_groups,
        "similar_groups": similar_groups,
        "format": format,
        "index": index,
        "reading": shared.reading(),
    }
    from allokit_lab.cli.solve_run import run
    from allokit_lab.files.discrete import read_discrete

    read = partial(read_discrete, file, **arguments)
    run(file, shared, read, options, searches=True, budget_plot=not plot_allocation)


def example(
    name: Annotated[Text, typer.Argument(metavar="[NAME]", help=", ".join(EXAMPLES))] = None,
) -> None:
    """Print an example table. Without a name, list them with the commands that solve them."""
    if name is None:
        for each, (subject, arguments) in EXAMPLES.items():
            typer.echo(f"# {subject}\nallokit example {each} | allokit solve {arguments}")
        return
    try:
        typer.echo(example_path(name).read_bytes(), nl=False)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def _collect_seldom() -> None:
    # Loading Numba and pandas makes many lasting objects; scanning them slows start and exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def register(app: typer.Typer) -> None:
    solve = typer.Typer(
        callback=_collect_seldom,
        no_args_is_help=True,
        help="Solve a problem in a file of your own.",
    )
    epilog = (
        "Exit codes: 0 solved, 1 output not written, 2 bad input, 3 stopped at a limit, "
        "4 infeasible, 5 unbounded, 130 Ctrl-C."
    )
    for command in (discrete, convex, separable, maximin):
        solve.command(epilog=epilog)(with_shared_options(command))
    app.add_typer(solve, name="solve")
    app.command()(example)
