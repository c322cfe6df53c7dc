"""Searches for good allocations. They prove nothing, but a high cutoff shrinks every proof."""
