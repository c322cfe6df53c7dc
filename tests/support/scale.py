"""ALLOKIT_TEST_SCALE multiplies the number of cases in every property test."""

import os

import numpy as np

SCALE = int(os.environ.get("ALLOKIT_TEST_SCALE", "1"))


def generators(count):
    """Seeded generators, each with its seed for the failure message."""
    for seed in range(count * SCALE):
        yield seed, np.random.default_rng(seed)
