"""The ground as it is now: the map, what requests added to it, and whether cameras reach it."""
