"""Pick one option per group, within one or several resource limits."""
