"""The published methods, kept as printed so that their counts can be compared."""
