"""Which jobs stand for a given size, at a queue where the wait depends on it.

A size that the service takes with a positive chance is matched exactly. Any other is replaced by a
window around it, which biases the figures. So a window of half the width is observed too, and what
the two differ by beyond chance goes into the error.
"""

from dataclasses import replace
from math import hypot, inf, prod, sqrt

import numpy as np

from derive.model.distributions import Discrete, Distribution
from derive.model.queue import Queue
from derive.results.reports import Measure, number
from derive.simulation.pace import scv

WINDOW = 0.025
"""A window's half-width, as a share of the size or of twice the service's standard deviation."""

SAME_SIZE = 1e-12
"""The half-width, as a share of the size, that only forgives rounding."""

HEAVIEST = 0.1
"""A sample counts as continuous in a window if no value there has more than this share of it."""

FULLEST = 0.05
"""The share of a sample that a window may hold, lest it take in a whole cluster of sizes."""

FEWEST_JOBS = 30
"""A window must hold this many jobs for its figures and their errors to be given."""

NO_JOB = -1.0
"""The half-width of a window that holds nothing."""


def half_width(queue: Queue, size: float) -> float:
    if not queue.minds_sizes:
        return inf
    service = queue.service
    if _chances_near(service, size, SAME_SIZE * size):
        return SAME_SIZE * size
    width = WINDOW * min(size, 2 * _spread(service))
    if isinstance(service, Discrete):
        while sum(_chances_near(service, size, width)) > FULLEST:
            width /= 2
        chances = _chances_near(service, size, width / 2)
        if not chances or max(chances) > HEAVIEST * sum(chances):
            return NO_JOB
    return width


def _spread(service: Distribution) -> float:
    """The standard deviation, or if less, the sum of those of the clusters that the sizes form."""
    samples = [part for part in service.parts if isinstance(part, Discrete)]
    blur = hypot(*(_deviation(part) for part in service.parts if not isinstance(part, Discrete)))
    return min(_deviation(service), blur * prod(len(x.values) for x in samples) or inf)


def _deviation(time: Distribution) -> float:
    return float(time.mean) * sqrt(scv(time))


def remark(queue: Queue, size: float, has_enough: bool) -> str | None:
    width = half_width(queue, size)
    if width == NO_JOB:
        return f"no job has the size {size:g}, and the sample's nearest values cannot stand for it."
    if not has_enough:
        return f"the run saw too few jobs of the size {size:g} to give a figure."
    if SAME_SIZE * size < width < inf:
        return f"the size {size:g} stands for the jobs within {width:.2g} of it."
    return None


def with_bias(wide: Measure, narrow: Measure) -> Measure:
    """The measure of the wide window, with errors that cover its bias.

    A bias that grows in proportion to the width is twice the difference between the two windows.
    One holds the other, so chance gives that difference the variance σ²(narrow) − σ²(wide).
    """
    values, errors, inner, inner_errors = (
        np.array(x, float)
        for x in (wide.moments, wide.moment_errors, narrow.moments, narrow.moment_errors)
    )
    beyond_chance = (values - inner) ** 2 - np.maximum(inner_errors**2 - errors**2, 0)
    errors = np.sqrt(errors**2 + 4 * np.maximum(beyond_chance, 0))
    return replace(wide, moment_errors=list(map(number, errors)))


def _chances_near(service: Distribution, size: float, width: float) -> list[float]:
    if not isinstance(service, Discrete):
        return []
    return [chance for value, chance in service.chances.items() if abs(value - size) <= width]
