"""Branch and bound on the linear relaxation (Land and Doig 1960).

Every node is priced afresh, from the last basis, and closed only by a true bound or by
propagation. So the relaxation's tolerances steer the search but decide nothing.
"""
