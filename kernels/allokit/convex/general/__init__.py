"""Any convex objective and usage, by a search on the multiplier."""
