"""Transforms of a fixed tour, from the branching walk backwards in time."""
