"""Timing, processes, resuming and clusters, for papers and benchmarks alike."""
