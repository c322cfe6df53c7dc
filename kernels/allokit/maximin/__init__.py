"""Raise the worst-off, under limits on sums over groups."""
