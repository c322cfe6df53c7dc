"""Dharmadhikari's decision-state method (1975), and the MMDP algorithm that he compares."""
