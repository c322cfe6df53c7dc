"""Cuts: rows that every allocation within the bounds meets, and the relaxation's optimum breaks."""
