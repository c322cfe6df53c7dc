"""Small checked calls as source code, for a new process to run."""

from textwrap import dedent

FIRST_CALLS = {
    "solve_maximin": """
        result = allokit.solve_maximin(allokit.Linear([1, 1, 1]), [[0, 1], [1, 2]], [2, 10])
        assert result.objective == 1
    """,
    "solve_convex": """
        result = allokit.solve_convex(allokit.Quadratic([1, 1], -20), 8, upper=[3, 9])
        assert abs(result.objective + 126) < 1e-9
    """,
    "solve_discrete": """
        value, usage = [[0, 5, 8], [0, 4, 9], [0, 6, 7]], [[0, 3, 6], [0, 2, 7], [0, 4, 5]]
        assert allokit.solve_discrete(value, usage, 11).objective == 16
    """,
    "knapsack": """
        assert allokit.knapsack([60, 100, 120], [10, 20, 30], 50).objective == 220
    """,
}


def first_call(entry: str) -> str:
    return f"import allokit\n{dedent(FIRST_CALLS[entry])}"
