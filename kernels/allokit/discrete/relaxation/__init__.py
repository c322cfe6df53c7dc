"""The linear relaxation: multipliers, reduced costs and bounds."""
