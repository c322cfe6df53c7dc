"""`allokit compare`: our solvers beside others, and the project's speed targets."""
