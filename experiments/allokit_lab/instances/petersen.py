"""The nine non-linear problems of Dharmadhikari (1975), built on Petersen's data.

Maximise Σ c_j·f(x_j) subject to Σ a_ij·g(x_j) ≤ b_i, for 28 variables in 0..5 and 10 limits.

The figures are Table 1 of V. K. Dharmadhikari, "The Decision-State Method", NBER Working Paper
94, with one repair. In the text that we have, constraint 8 lacks its last digit in most rows.
It is restored from C. C. Petersen's problems (Management Science 13, 1967), as given in the file
mknap1 of J. E. Beasley's OR-Library, where all 28 variables occur.
"""

import numpy as np
from numpy.typing import NDArray

NUMBERS = range(1, 10)
LEVELS = 6
LIMITS = (90, 120, 60, 60, 60, 70, 10, 45, 55, 65)
COLUMNS = (
    *(f"a{i}" for i in range(1, 11)),
    "c",
    "a8 as printed",
    "mknap1 problem",
    "mknap1 variable",
)
TABLE = (
    (60, 110, 20, 40, 60, 70, 10, 40, 50, 50, 882, 40, 2, 7),
    (40, 40, 5, 25, 25, 25, 10, 20, 20, 20, 650, 20, 5, 15),
    (30, 60, 0, 10, 15, 20, 0, 5, 15, 20, 320, 0, 5, 16),
    (22, 22, 6, 6, 6, 6, 8, 8, 8, 8, 500, 0, 1, 5),
    (20, 20, 60, 60, 60, 60, 5, 45, 55, 65, 600, 4, 2, 1),
    (24, 44, 6, 9, 11, 11, 0, 4, 6, 8, 220, 0, 5, 2),
    (90, 120, 14, 24, 29, 29, 6, 18, 30, 30, 580, 1, 5, 10),
    (13, 13, 4, 6, 7, 7, 1, 5, 9, 9, 90, 0, 5, 3),
    (18, 28, 10, 20, 20, 20, 10, 20, 28, 28, 520, 2, 5, 28),
    (28, 28, 12, 18, 18, 18, 0, 10, 10, 10, 160, 1, 5, 9),
    (80, 100, 6, 16, 20, 22, 0, 20, 30, 30, 403, 2, 2, 9),
    (50, 70, 0, 30, 50, 50, 10, 20, 25, 30, 450, 2, 5, 24),
    (40, 40, 12, 20, 24, 28, 0, 0, 40, 50, 327, 0, 2, 10),
    (80, 100, 20, 40, 50, 55, 10, 20, 30, 35, 400, 2, 5, 4),
    (80, 90, 30, 40, 40, 40, 10, 20, 20, 20, 400, 2, 5, 6),
    (32, 32, 6, 16, 21, 21, 3, 9, 18, 20, 140, 0, 5, 12),
    (70, 100, 20, 30, 40, 40, 4, 14, 29, 29, 300, 1, 5, 5),
    (45, 75, 8, 16, 19, 21, 0, 6, 12, 16, 205, 0, 5, 7),
    (12, 27, 5, 10, 15, 20, 10, 20, 25, 25, 300, 2, 5, 25),
    (20, 40, 3, 11, 17, 17, 0, 12, 18, 18, 100, 1, 5, 13),
    (15, 25, 3, 5, 7, 9, 6, 12, 12, 15, 120, 1, 5, 8),
    (13, 13, 4, 8, 8, 8, 0, 4, 4, 4, 1200, 0, 1, 3),
    (12, 12, 6, 10, 13, 13, 0, 0, 2, 2, 600, 0, 1, 2),
    (64, 75, 18, 32, 42, 48, 0, 0, 0, 8, 2400, 0, 1, 4),
    (30, 90, 10, 20, 20, 20, 0, 5, 25, 25, 950, 0, 5, 23),
    (41, 41, 4, 12, 20, 20, 0, 0, 4, 4, 2000, 0, 1, 6),
    (50, 80, 40, 50, 55, 55, 10, 30, 50, 55, 1100, 3, 5, 22),
    (20, 55, 5, 13, 25, 25, 0, 6, 18, 22, 480, 0, 5, 17),
)

_SHAPES = {"√x": np.sqrt, "x": np.positive, "x²": np.square}


def shapes(number: int) -> tuple[str, str]:
    """The names of a problem's functions f and g."""
    if number not in NUMBERS:
        raise ValueError(f"the problems are numbered 1 to 9, not {number!r}")
    row, column = divmod(int(number) - 1, 3)
    return ("√x", "x", "x²")[row], ("x²", "x", "√x")[column]


def petersen(number: int) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """Value (28, 6), usage (28, 6, 10) and capacity (10,); option k stands for x = k."""
    f, g = (_SHAPES[name](np.arange(LEVELS, dtype=float)) for name in shapes(number))
    table = np.array(TABLE, dtype=float)
    value = table[:, COLUMNS.index("c"), None] * f
    usage = table[:, None, : len(LIMITS)] * g[:, None]
    return value, usage, np.array(LIMITS, dtype=float)
