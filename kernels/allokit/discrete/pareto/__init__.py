"""Lists of undominated states, built one group at a time (Nemhauser and Ullmann 1969)."""
