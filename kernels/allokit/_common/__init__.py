"""What all solvers share: input checks, limits and progress, and small numerical tools."""
