"""P(L = 0), …, P(L = longest) from E[z^L], by the trapezoid rule on a circle."""

from collections.abc import Hashable

import numpy as np

from derive.numeric.inversion.law import Inverted
from derive.numeric.inversion.lockstep import Need, Search

ALIASING = 1e-11
"""What later chances may add to each one. A smaller circle would magnify the rounding instead."""


def point_count(longest: int) -> int:
    """Half of the circle is enough, since the other half has the conjugate values."""
    return 2 * max(longest + 1, 8) + 1


def probabilities(name: Hashable, longest: int, noise: float) -> Search[list[Inverted]]:
    """`name` is that of the generating function, which is known to within `noise`.

    With `size` points on a circle of radius r, the rule gives Σ_k P(L = n + k·size)·r^(k·size).
    """
    half = np.arange(point_count(longest))
    size = 2 * half[-1]
    radius = ALIASING ** (1 / size)
    (values,) = yield [Need(name, radius * np.exp(-2j * np.pi * half / size))]
    scales = radius ** -np.arange(longest + 1.0)
    chances = np.fft.irfft(values, size)[: longest + 1] * scales
    return list(map(Inverted, np.clip(chances, 0, 1), ALIASING + noise * scales))
