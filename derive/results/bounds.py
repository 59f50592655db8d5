"""A figure of which only a bound is known."""


class UpperBound(float):
    """Stands for the chance of an event that a run never saw: the true chance is below it."""


def seen(value: float) -> float:
    """What the run itself gave: 0 for an event that it never saw."""
    return 0.0 if isinstance(value, UpperBound) else value
