"""Speed over time: the suites that asv runs, its gate, and the report of its records."""
