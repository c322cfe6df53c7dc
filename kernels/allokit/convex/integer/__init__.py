"""Whole numbers, starting from the continuous optimum."""
