"""Several resources: the multidimensional multiple-choice knapsack problem (MMKP)."""
