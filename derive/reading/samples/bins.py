"""A sample with more different values than the engines can take, as a few thousand nodes.

The values go into bins that are narrow both in size and in chance. Each bin becomes the two nodes
of its Gauss rule, which have its chance and its first three moments exactly. A higher moment k
changes by about (k·COARSENESS)⁴/4000 of itself. A value that is common or in the far tail is a bin
by itself, and so stays as it is.
"""

import numpy as np

from derive.model.distributions import Discrete
from derive.model.traffic import Floats

COARSENESS = 2 ** (1 / 256) - 1
"""The width of a bin as a share of its values, and its chance as a share of all that lies above."""

BINNED_OCTAVES = 20
"""Below the greatest value by more than this, only the chances bound the bins."""

RAREST = 1e-7
"""Above a value with less chance than this beyond it, only the sizes do."""


def binned(values: Floats, weights: Floats) -> Discrete:
    """The `values` are distinct and rising, and the `weights` positive."""
    chances = weights / weights.sum()
    above = np.cumsum(chances[::-1])[::-1]
    step = np.log1p(COARSENESS)
    by_chance = np.floor(np.log(np.maximum(above, RAREST)) / step)
    by_size = np.floor(np.log(np.maximum(values / values[-1], 2.0**-BINNED_OCTAVES)) / step)
    is_common = (chances > COARSENESS * above) & (above > RAREST)
    is_first = (np.diff(by_chance) != 0) | (np.diff(by_size) != 0) | is_common[1:] | is_common[:-1]
    starts = np.flatnonzero(np.append(True, is_first))
    sizes = np.diff(starts, append=len(values))

    # In each bin: its chance, mean, variance and third central moment.
    chance = np.add.reduceat(chances, starts)
    shares = chances / np.repeat(chance, sizes)
    mean = np.add.reduceat(shares * values, starts)
    gaps = values / np.repeat(np.where(mean > 0, mean, 1), sizes) - 1  # in units of the mean
    variance, third = (np.add.reduceat(shares * gaps**k, starts) for k in (2, 3))

    # The nodes are the roots of x² − (third/variance)·x − variance.
    is_whole = sizes <= 2
    spread = np.where(is_whole, 1, variance)
    middle = third / spread / 2
    reach = np.sqrt(middle**2 + spread)
    upper = (reach - middle) / (2 * reach)
    pairs = [np.maximum(mean * (1 + middle + side * reach), 0)[~is_whole] for side in (-1, 1)]
    halves = [(chance * share)[~is_whole] for share in (1 - upper, upper)]
    kept = np.repeat(is_whole, sizes)
    nodes = np.concatenate([values[kept], *pairs])
    masses = np.concatenate([chances[kept], *halves])
    order = nodes.argsort()
    return Discrete(tuple(nodes[order].tolist()), tuple(masses[order].tolist()), COARSENESS)
