"""The shapes of `allokit solve` whose rows are curves. Heavy imports wait until one runs."""

from typing import Annotated, Any

from allokit_lab.cli.solve_options import (
    COLUMNS,
    EITHER,
    LIMIT,
    PROBLEM,
    SEARCH,
    File,
    Method,
    Shared,
    Text,
    Texts,
    byte_count,
    option,
    pairs,
)

FAMILIES = "linear, quadratic, power, log, exponential, entropy, hill, logistic or piecewise"

Family = Annotated[str, option(PROBLEM, "NAME", f"{FAMILIES}.", "--family")]
Parameters = Annotated[
    Texts, option(COLUMNS, f"NAME={EITHER}", "Where a parameter comes from; repeatable.")
]
Name = Annotated[Text, option(COLUMNS, "COLUMN", "The labels.", "--name")]
Upper = Annotated[Text, option(COLUMNS, EITHER, "Upper bounds; by default the column upper.")]
Integer = Annotated[bool, option(PROBLEM, None, "Allow whole numbers only.", "--integer")]
Lower = Annotated[Text, option(COLUMNS, EITHER, "Lower bounds; by default lower, or 0.")]
Usage = Annotated[Text, option(COLUMNS, EITHER, "Use a unit; by default usage, or 1.")]
Capacity = Annotated[str, option(PROBLEM, "NUMBER", "The most that may be used.")]
Equality = Annotated[bool, option(PROBLEM, None, "Use all the capacity.", "--equality")]


def convex(
    shared: Shared,
    file: File,
    family: Family,
    capacity: Capacity,
    equality: Equality = False,
    maximize: Annotated[
        bool, option(PROBLEM, None, "Maximise concave functions.", "--maximize", "--maximise")
    ] = False,
    integer: Integer = False,
    parameter: Parameters = None,
    name: Name = None,
    lower: Lower = None,
    upper: Upper = None,
    usage: Usage = None,
    usage_family: Annotated[
        Text, option(COLUMNS, "NAME", "A family for the use, with columns such as usage_a.")
    ] = None,
    method: Method = "auto",
    seed: Annotated[int, option(SEARCH, "N", "For the random choices of dww.")] = 0,
) -> None:
    """Share one resource so that the sum of convex costs is least.

    One row a variable, one column a parameter of the family; lower, upper and usage are optional.
    """
    from allokit_lab.cli.solve_run import run
    from allokit_lab.files.continuous import read_convex

    given, reading = pairs(parameter, "--parameter"), shared.reading()
    columns = {"lower": lower, "upper": upper, "usage": usage, "usage_family": usage_family}
    run(
        file,
        shared,
        lambda: read_convex(
            file, family, capacity, parameters=given, name=name, reading=reading, **columns
        ),
        {
            "equality": equality,
            "maximize": maximize,
            "integer": integer,
            "method": method,
            "seed": seed,
        },
    )


def separable(
    shared: Shared,
    file: File,
    family: Family,
    capacity: Capacity,
    equality: Equality = False,
    maximize: Annotated[
        bool, option(PROBLEM, None, "Seek the greatest sum.", "--maximize", "--maximise")
    ] = False,
    optional: Annotated[
        bool, option(PROBLEM, None, "Every row may also be off, at no cost.", "--optional")
    ] = False,
    parameter: Parameters = None,
    name: Name = None,
    lower: Lower = None,
    upper: Upper = None,
    usage: Usage = None,
    gap: Annotated[float, option(SEARCH, "SHARE", "Stop this close to the optimum.")] = 1e-6,
    time_limit: Annotated[float | None, option(SEARCH, "SECONDS", "Stop by then.")] = None,
    memory_limit: Annotated[Text, option(SEARCH, "SIZE", "Stop at this size, as in 2GB.")] = None,
) -> None:
    """Share one resource among curves of any shape: S-shaped, concave, or with a fixed charge.

    One row a variable, one column a parameter of the family; lower, upper and usage are optional.

    A column optional says, by yes or no, which rows may be off.
    """
    from allokit_lab.cli.solve_run import run
    from allokit_lab.files.continuous import read_separable

    given, reading = pairs(parameter, "--parameter"), shared.reading()
    columns: dict[str, Any] = {"lower": lower, "upper": upper, "usage": usage, "optional": optional}
    run(
        file,
        shared,
        lambda: read_separable(
            file, family, capacity, parameters=given, name=name, reading=reading, **columns
        ),
        {
            "equality": equality,
            "maximize": maximize,
            "gap": gap,
            "time_limit": time_limit,
            "memory_limit": byte_count(memory_limit),
        },
        searches=True,
    )


def maximin(
    shared: Shared,
    file: File,
    family: Family,
    limit: Annotated[
        list[str], option(PROBLEM, LIMIT, "A group's limit, or the total's; repeatable.")
    ],
    lexicographic: Annotated[
        bool, option(PROBLEM, None, "Then raise the next worst-off, and so on.", "--lexicographic")
    ] = False,
    integer: Integer = False,
    parameter: Parameters = None,
    name: Name = None,
    lower: Lower = None,
    groups: Annotated[Text, option(COLUMNS, "COLUMN", "Lists each row's groups.")] = None,
    upper: Upper = None,
    method: Method = "auto",
) -> None:
    """Make the worst-off variable as well off as the limits allow.

    One row a variable, one column a parameter of the family.

    A limit names a column of coefficients, or a group that the column groups lists.
    """
    from allokit_lab.cli.solve_run import run
    from allokit_lab.files.continuous import read_maximin

    limits, given = pairs(limit, "--limit", bare=True), pairs(parameter, "--parameter")
    columns = {"name": name, "groups": groups, "lower": lower, "upper": upper}
    options = {"lexicographic": lexicographic, "method": method}
    run(
        file,
        shared,
        lambda: read_maximin(
            file, family, limits, parameters=given, reading=shared.reading(), **columns
        ),
        options | ({"integer": True} if integer else {}),
    )
