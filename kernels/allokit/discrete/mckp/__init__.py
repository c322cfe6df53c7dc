"""One resource: the multiple-choice knapsack problem (MCKP)."""
