"""`auto` for one resource: price the resource, then search the few groups left in doubt."""
