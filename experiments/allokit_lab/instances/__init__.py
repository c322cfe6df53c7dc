"""Seeded instance generators and published data."""
