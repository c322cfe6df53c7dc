"""The figures that the paper's prose gives. Nothing here is measured by us."""

from typing import NamedTuple

from allokit_lab.papers.struchenkov.runs import Run


class Figures(NamedTuple):
    states: int
    most: int
    seconds: str


COUNTS = {
    Run("p2", 40, 20, 2500): Figures(2_748_038, 200_040, "809"),
    Run("p3", 40, 20, 2500): Figures(1_433_853, 81_889, "241"),
    Run("p4", 40, 20, 2500): Figures(2_886, 152, "< 0.5"),
    Run("p4", 40, 20, 1000): Figures(6_855, 500, "1.2"),
    Run("p3", 100, 40, 2000, step=0.005): Figures(7_367_886, 98_087, "3,208"),
    Run("p4", 400, 20, 28_000): Figures(108_893, 1_099, "2"),
    Run("p4", 400, 20, 2000): Figures(544_554, 3_335, "1,189"),
    Run("p4", 500, 20, 35_000): Figures(222_475, 1_740, "12"),
}

TABLE_1_STEP = 0.005
TABLE_1_P4_SECONDS = 0.1
EARLY_END_CAPACITY, EARLY_END_STAGE = 4000, 30
COARSE_STEP, COARSE_ERROR = 0.01, 0.1
# E₀ less the optimum, by R.
FIRST_RECORD_ERRORS = {2077: 0.29, 2078: 0.34}
EPSILON, EPSILON_SECONDS = 1e-5, 0.5
P4_STEP = 1e-5
LARGE_SIZES, LARGE_CAPACITY = ((4000, 40), (5000, 50)), 100_000
LARGE_STAGES, LARGE_SECONDS = 3, 8
