"""Tails, percentiles and probabilities from a transform, each with an estimate of its error.

A tail is a Fourier series along a vertical contour (Abate and Whitt's method), whose terms are
tapered off smoothly. The error has three parts: aliasing, which is bounded; rounding; and
truncation, from the distance between two tapers. That distance is taken between complex sums,
since the real parts can agree by chance, and do agree at a jump.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from math import erfc, exp, inf, log, nan, pi
from typing import NamedTuple

import numpy as np

from derive.numeric.durations import Array

TERMS = 80
DAMPING = 23.0
"""Aliasing is at most exp(−DAMPING) of the tail."""

HALF_PERIOD = 1.5
"""In units of the point of interest."""

DEEP = 1e-4
"""Below this, a tail is computed again on a contour that is shifted to suit it."""


class Estimate(NamedTuple):
    value: float
    error: float


@dataclass(frozen=True)
class Law:
    """A distribution that is known by E[exp(tT)], to within `noise`.

    One or two `moments` steer the search for a percentile. `lowest` is its least value, and `atom`
    the chance of 0. It is `light` if its transform may exist for some t > 0; where it does not,
    it gives NaN.
    """

    transform: Callable[[Array], Array]
    moments: Sequence[float]
    noise: float
    most_terms: int
    light: bool
    atom: float = 0.0
    lowest: float = 0.0

    @property
    def mean(self) -> float:
        return self.moments[0]


class Contour:
    """The Fourier series that gives a tail near the point x."""

    def __init__(self, law: Law, x: float, shift: float = 0.0, bound: float = 0.0) -> None:
        self.law, self.x, self.half, self.bound = law, x, HALF_PERIOD * x, bound
        self.real = shift - DAMPING / (2 * self.half)
        self.values = np.zeros(0, complex)

    def more(self) -> Array:
        """The points of the next terms."""
        done = len(self.values)
        return self.real + 1j * pi * np.arange(done, max(2 * done, TERMS)) / self.half

    def take(self, values: Array) -> None:
        self.values = np.concatenate([self.values, values])
        k = np.arange(len(self.values))
        self.t = self.real + 1j * pi * k / self.half
        weights = np.where(k, 1, 0.5) / (self.t * self.half)
        tapered = _tapers(len(k)) * weights
        self.terms = tapered * (self.values - 1)
        self.rounding = self.law.noise * np.maximum(abs(self.values), 1) @ abs(tapered[0])

    def parts(self, x: float) -> tuple[float, float, float]:
        """The tail, the error that more terms would lessen, and the rest of the error."""
        fine, coarse = self.terms @ np.exp(-self.t * x)
        aliasing = exp(-DAMPING) * max(self.bound, abs(fine.real))
        return fine.real, 6 * abs(fine - coarse), aliasing + self.rounding * exp(-self.real * x)

    def needs_more(self, x: float) -> bool:
        value, truncation, rest = self.parts(x)
        wanted = 1e-8 * (len(self.values) / TERMS) ** 2.5  # near a kink, digits are dear
        return truncation > wanted * value + rest and len(self.values) < self.law.most_terms

    def tail(self, x: float) -> Estimate:
        value, truncation, rest = self.parts(x)
        return Estimate(min(max(value, 0.0), 1.0), truncation + rest)


def tails(law: Law, points: Sequence[float]) -> list[Estimate]:
    """P(T > x) at each point."""
    inside = [x for x in points if law.mean and x >= law.lowest and x > 0]
    found = {c.x: c.tail(c.x) for c in _contours(law, inside)}
    return [found.get(x, Estimate(1 - law.atom if law.mean else 0.0, 0.0)) for x in points]


def percentile(law: Law, percent: float) -> Estimate:
    """The least x with P(T ≤ x) ≥ percent/100. Each contour shows where to lay the next."""
    level, low, high = (100 - percent) / 100, law.lowest, inf
    if not law.mean or level >= 1 - law.atom:
        return Estimate(0.0, 0.0)
    spread = max(law.moments[1] - law.mean**2, 0) ** 0.5 if len(law.moments) > 1 else law.mean
    x = max(law.mean - spread * (1 + 0.85 * log(level)), low + (law.mean - low) * (1 - level))
    for _ in range(80):
        (contour,) = _contours(law, [x], rough=level)
        here = contour.tail(x)
        if not here.error < level:  # the tail is lost in the noise, so it is below the level
            if np.isnan(here.error) or high < 1.01 * low:
                break
            high, x = x, (low + x) / 2
            continue
        root = _crossing(contour, level)
        if 0.95 * x <= root <= 1.25 * x or high < 1.001 * low:
            while contour.needs_more(root):
                contour.take(law.transform(contour.more()))
                root = _crossing(contour, level)
            if not 0.8 * x < root < 1.45 * x and high > 1.001 * low:  # more terms moved it away
                x = root
                continue
            error = contour.tail(root).error
            ends = [_crossing(contour, level + sign * error) for sign in (1, -1)]
            return Estimate(max(root, law.lowest), max(root - ends[0], ends[1] - root))
        low, high = (x, high) if here.value > level else (low, x)
        if root > 1.49 * x and here.value < 0.9:  # as for an exponential tail
            root = x * min(log(level) / log(here.value), 8)
        x = root / 1.05 if low < root / 1.05 < high else min((low + high) / 2, 2 * max(low, x))
    return Estimate(nan, nan)


def probabilities(
    generating: Callable[[Array], Array], longest: int, noise: float
) -> list[Estimate]:
    """P(L = 0), …, P(L = longest) from E[z^L], by the trapezoid rule on a circle."""
    size, aliasing = 4 * max(longest + 1, 8), 1e-11
    radius = aliasing ** (1 / size)
    values = generating(radius * np.exp(-2j * pi * np.arange(size // 2 + 1) / size))
    scales = radius ** -np.arange(longest + 1.0)
    chances = np.fft.irfft(values, size)[: longest + 1] * scales
    return list(map(Estimate, np.clip(chances, 0, 1), aliasing + noise * scales))


def _contours(law: Law, points: Sequence[float], rough: float = 0.0) -> list[Contour]:
    """A contour for each point; a shifted one where that is better, and agrees.

    An error that is small beside `rough` is left as it is.
    """
    best = _finish([Contour(law, x) for x in points], rough)
    for k, plain in enumerate(best):
        before = plain.tail(x := plain.x)
        if law.light and before.value < DEEP:
            shifts = 2 ** (np.arange(8, 37) / 4) / x
            bounds = law.transform(shifts + 0j).real * np.exp(-shifts * x)  # Chernoff's
            exists = np.logical_and.accumulate((bounds > 0) & (bounds < inf))
            if exists.any():
                at = bounds[exists].argmin()
                (shifted,) = _finish([Contour(law, x, shifts[at], bounds[at])], rough)
                after = shifted.tail(x)
                if (
                    after.error < before.error
                    and abs(after.value - before.value) < 2 * before.error
                ):
                    best[k] = shifted
    return best


def _finish(contours: list[Contour], rough: float) -> list[Contour]:
    active = contours
    while active:
        points = [contour.more() for contour in active]
        values = active[0].law.transform(np.concatenate(points))
        for contour, part in zip(active, np.split(values, len(active)), strict=True):
            contour.take(part)
        active = [c for c in active if c.needs_more(c.x) and c.parts(c.x)[1] > rough / 20]
    return contours


@cache
def _tapers(terms: int) -> Array:
    ends = (terms, 0.75 * terms)
    return np.array([[erfc(11 * (k / end - 0.5)) / 2 for k in range(terms)] for end in ends])


def _crossing(contour: Contour, level: float) -> float:
    """Where the tail falls to the level, within the range that the contour shows."""
    low, high = 0.4 * contour.x, 1.5 * contour.x
    low, high = (contour.x, high) if contour.parts(contour.x)[0] > level else (low, contour.x)
    for _ in range(48):
        middle = (low + high) / 2
        low, high = (middle, high) if contour.parts(middle)[0] > level else (low, middle)
    return high
