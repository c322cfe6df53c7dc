"""Discrete choices and continuous amounts that share the same resources."""
