"""One module a solver. Its `prepare` builds the model and returns the call that is timed."""
