"""A checked problem, its rules for rounding, and what a search is asked to find."""
