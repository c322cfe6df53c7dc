"""Runs many cases, here or on a cluster, and keeps the finished ones."""
