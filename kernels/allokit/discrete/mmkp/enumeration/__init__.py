"""Reduced-cost enumeration: every allocation near the relaxation's, met in the middle.

At multipliers y, an allocation is worth the Lagrangian bound, less the reduced costs of its
changes to a base allocation, less y·slack. No term is negative, so one that reaches the cutoff has
reduced costs that add up to at most the gap, and listing those sets of changes is exact. They are
split as in Horowitz and Sahni's subset sum (1974): sets of the cheap changes are stored in a k-d
tree, and each set of the dear ones asks the tree for its best completion.

In this folder a *cost* is a reduced cost.
"""
