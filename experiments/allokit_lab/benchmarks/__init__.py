"""Speed over time, and against other solvers."""
