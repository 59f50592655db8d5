"""A figure of which only a bound is known."""


class UpperBound(float):
    """Stands for the chance of an event that a run never saw: the true chance is below it."""
