"""Measured values in the order of their measurement, as a distribution."""

from collections.abc import Callable
from math import isqrt, sqrt

import numpy as np

from derive.model.distributions import Discrete
from derive.model.distributions.discrete import MOST_SAMPLES
from derive.model.traffic import Floats
from derive.model.values import Value
from derive.reading.samples.bins import binned
from derive.results.notes import Notes, caution

FEWEST = 30
"""Values in which a correlation is looked for."""

WEAKEST, CLEAR_CORRELATION = 0.1, 4
"""A correlation of neighbours counts from the first, if it is the second's standard errors."""

MOST_DISPERSION = 2
"""The variance of the sum of many neighbours, over what it would be if they were independent."""


def sample(
    values: Floats,
    weights: Floats | None,
    exactly: Callable[[int], Value],
    name: str,
    notes: Notes,
) -> Discrete:
    """`exactly` gives the value at a position as it was written, where a float might round it."""
    if weights is None and (correlation := _correlation(values)):
        notes.add(
            caution(
                f"neighbouring values of {name} are correlated ({correlation}), but the model "
                "draws them independently, so real waits and losses may be far off its figures."
            )
        )
    distinct, firsts, kinds = np.unique(values, return_index=True, return_inverse=True)
    totals = np.bincount(kinds, weights).astype(float)
    if len(distinct) > MOST_SAMPLES and (totals > 0).sum() > MOST_SAMPLES:
        notes.add(
            f"The {len(distinct):,} different values of {name} are gathered in narrow bins, which "
            "keep their moments. The errors of tails and percentiles allow for that."
        )
        return binned(distinct[totals > 0], totals[totals > 0])
    written = {kind: exactly(int(firsts[kind])) for kind in firsts.argsort() if totals[kind] > 0}
    if len(values) > MOST_SAMPLES:
        return Discrete.of(list(written.values()), totals[list(written)].tolist())
    listed = [written.get(kind, 0.0) for kind in kinds]
    return Discrete.of(listed, () if weights is None else weights.tolist())


def _correlation(values: Floats) -> str | None:
    """In words, if the order of the values shows one. A sorted list has lost its order."""
    steps = np.diff(values)
    if len(values) < FEWEST or (steps >= 0).all() or (steps <= 0).all():
        return None
    # Ranks, so that a few huge values neither hide a correlation nor feign one.
    _, kinds, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - counts / 2)[kinds]
    ranks = (ranks - ranks.mean()) / ranks.std()
    next_door = float(ranks[1:] @ ranks[:-1]) / (len(ranks) - 1)
    if abs(next_door) > max(WEAKEST, CLEAR_CORRELATION / sqrt(len(ranks))):
        return f"{next_door:.2f} from one to the next"
    length = isqrt(len(ranks))
    sums = ranks[: length * length].reshape(length, length).sum(axis=1)
    dispersion = float(sums.var()) / length
    if dispersion > max(MOST_DISPERSION, 1 + 2 * CLEAR_CORRELATION / sqrt(length / 2)):
        return f"runs of {length} vary {dispersion:.2g} times as much as independent ones"
    return None
