"""Quadratic objectives with linear usage: the continuous quadratic knapsack problem."""
