"""Knapsacks: items with counts, restated as groups of options."""
