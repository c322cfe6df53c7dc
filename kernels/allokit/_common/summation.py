"""Compensated summation, for totals whose rounding error must not grow with their length."""

from allokit._numba.jit import tight_step


@tight_step
def add_exactly(total: float, error: float, term: float) -> tuple[float, float]:
    """One step of a compensated sum (Knuth's two-sum); the sum is `total + error`."""
    after = total + term
    part = after - total
    return after, error + ((total - (after - part)) + (term - part))
