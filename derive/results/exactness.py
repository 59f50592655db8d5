"""How exact a figure is: the `method` of a report."""

EXACTNESS = ("exact", "approximate", "simulated")
"""From the most exact to the least."""


def least_exact(*labels: str | None) -> str:
    """
    >>> least_exact("exact", None, "simulated")
    'simulated'
    """
    return max(filter(None, labels), key=EXACTNESS.index, default=EXACTNESS[0])
