"""Lists of states built one group at a time, for the paper methods and for `frontier`."""
