"""One module for each family of suites; a suite is one section of the report."""
