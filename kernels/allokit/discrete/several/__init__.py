"""`auto` for several resources: store the cheap changes in a tree, and walk the dear ones."""
