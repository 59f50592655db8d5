"""A tail by a Fourier series along a vertical contour (Abate and Whitt's method).

With F the transform, ∫exp(tx)·P(T > x)dx = (F(t) − 1)/t. The trapezoid rule at the points
t_k = c + iπk/L inverts that, up to aliases of the tail at distances of 2L:

    P(T > x) ≈ (1/L)·Re Σ′ (F(t_k) − 1)/t_k · exp(−t_k·x),    the term k = 0 halved.

The terms are tapered off smoothly, so the series converges quickly wherever the tail is smooth,
even if it jumps elsewhere. The error has four parts. Aliasing is bounded, and so is rounding.
Truncation is measured, as the size of the terms in three bands where the taper ends; it is the
modulus of a complex sum, since the real part can vanish by chance, and does vanish on a jump.
What lies beyond the last term, and left no trace in those bands, comes from `resonances`.
"""

from functools import cache
from math import exp, pi

import numpy as np

from derive.numeric.inversion.law import FIRST_TERMS, Errors, Inverted, Law, chance
from derive.numeric.inversion.lockstep import Need, Search
from derive.numeric.inversion.tilts import Tilt
from derive.numeric.special import Array

SERIES_DAMPING = 23.0
"""Aliasing is at most exp(−SERIES_DAMPING) of the tail."""

HALF_PERIOD = 1.5
"""L, in units of the point of interest."""

BAND_FACTOR = 6
"""On a jump the error is half the jump, and the three bands together show a fifth of it."""

TOLERANCE_GROWTH = 2.5
"""The tolerance is eased by this power of the number of terms. Near a kink the error falls only
as a low power of them, and the last digits would cost more than they are worth."""

BAND_HALF_WIDTH, BAND_STEEPNESS, BAND_MARGIN = 0.32, 34, 0.04
"""A band reaches so far from its centre, as a share of the last frequency, and falls to
exp(−steepness) there. It shows a resonance only within the margin of its centre."""

RIPPLE_SAFETY = 3
"""The estimate of a ripple is rough, so it counts so many times. tests/numeric/test_jumps.py sets
the result beside exact chains."""


class Contour:
    """The series that gives the tail near `centre`, and with greater errors up to `reach`.

    The law's known atoms are taken out of the transform, and put back as exact steps.
    """

    def __init__(self, law: Law, centre: float, tilt: Tilt) -> None:
        self.law, self.centre, self.tilt = law, centre, tilt
        self.reach = HALF_PERIOD * centre
        self.real = tilt.rate - SERIES_DAMPING / (2 * self.reach)
        self.values = np.zeros(0, complex)
        self.places = np.array(list(law.atoms), float)
        self.chances = np.array(list(law.atoms.values()), float)

    def extend(self, terms: int) -> Search[None]:
        """Take the series to so many terms."""
        k = np.arange(terms)
        self.t = self.real + 1j * pi * k / self.reach
        (more,) = yield [Need(self.law.name, self.t[len(self.values) :])]
        self.values = np.concatenate([self.values, more])
        excesses = self.values - 1
        for start in range(0, len(self.places), 256):
            block = slice(start, start + 256)
            excesses -= np.expm1(np.outer(self.t, self.places[block])) @ self.chances[block]
        weights = _windows(terms) * np.where(k, 1, 0.5) / (self.t * self.reach)  # (4, terms)
        self.terms = weights * excesses
        # Rounding t itself turns the phase of a value by up to 1e-15·|t|·T.
        sizes = abs(self.values)
        noise = self.law.noise * np.maximum(sizes, 1) + 1e-15 * abs(self.t) * self.centre * sizes
        self.rounding = noise @ abs(weights[0])

    def values_at(self, x: Array) -> Array:
        """The tail at these points, without its errors."""
        smooth = (np.exp(-x[:, None] * self.t) @ self.terms[0]).real
        return smooth + (self.places > x[:, None]) @ self.chances

    def usual_noise(self, x: float) -> float:
        """What rounding really does to the tail at x: a thousandth of its bound."""
        return self.rounding * exp(-self.real * x) / 1000

    def tail(self, x: float) -> Inverted:
        return chance(*self.parts(x))

    def parts(self, x: float) -> tuple[float, Errors]:
        sums = self.terms @ np.exp(-self.t * x)
        value = sums[0].real + (self.places > x) @ self.chances
        aliasing = exp(-SERIES_DAMPING) * max(self.tilt.bound, abs(value))
        if self.tilt.rate:
            aliasing *= np.exp(self.tilt.rate * (self.centre - x))
        rest = aliasing + self.rounding * np.exp(-self.real * x)
        truncation = BAND_FACTOR * abs(sums[1:]).sum()
        return value, Errors(truncation, self._unseen(x, value, len(self.t)), rest)

    def wanted_terms(self, x: float) -> int:
        """How long the series should be for the tail at x, within the law's budget.

        It doubles while its own last terms are too large. It also leaps to the length that passes a
        resonance, if that would take away most of the error from resonances.
        """
        value, errors = self.parts(x)
        terms = len(self.t)

        def tolerance(terms: int) -> float:
            share = self.law.tolerance * (terms / FIRST_TERMS) ** TOLERANCE_GROWTH
            return share * min(abs(value), 1) + 2 * errors.rest

        is_truncated = errors.truncation > max(tolerance(terms), errors.unseen / 2)
        if is_truncated and 2 * terms <= self.law.most_terms:
            return 2 * terms
        more = 2 * terms
        while more <= self.law.most_terms and errors.unseen > tolerance(more // 2):
            if self._unseen(x, value, more) < errors.unseen / 4:
                return more
            more *= 2
        return terms

    def _unseen(self, x: float, value: float, terms: int) -> float:
        """The error at x from the resonances that a series of so many `terms` does not reach.

        A resonance at the frequency ω makes the density f ripple by a share a of itself, which
        moves the tail by 2·a·f/ω. If the law has no atoms, only the density's slope ripples, and
        the tail moves by 2·a·f′/ω². Both f and f′ are read from the series itself.
        """
        if not self.law.resonances:
            return 0.0
        last = pi * terms / self.reach
        lowest, _, highest = _bands(terms)
        seen = (lowest - BAND_MARGIN) * last, (highest + BAND_MARGIN) * last
        ripple = self.law.resonances.unseen(x, seen)
        if not ripple.of_jumps:
            return 0.0
        step = min(4 * self.reach / len(self.t), x)
        smooth = (np.exp(-np.outer([x - step, x, x + step], self.t)) @ self.terms[0]).real
        before, after = abs(np.diff(smooth)) / step
        density = max(before, after)
        error = density * ripple.of_jumps
        if self.law.has_density:
            hazard = density / max(min(value, 1 - value), density * step, 1e-300)
            slope = 3 * (density * hazard + abs(after - before) / step)
            error = min(error, slope * ripple.of_kinks)
        return RIPPLE_SAFETY * error


def _bands(terms: int) -> tuple[float, float, float]:
    """Their centres, as shares of the last frequency. A long series has room to spread them."""
    return (0.56, 0.62, 0.68) if terms <= FIRST_TERMS else (0.44, 0.56, 0.68)


@cache
def _windows(terms: int) -> Array:
    """The taper, which falls from 1 to 0 across the last band, and then the three bands.

    A band has the shape exp(β·(√(1 − z²) − 1)) for |z| < 1. Like Kaiser's window, that keeps what
    happens far from x out of the sum, to exp(−β), with half the terms that a Gaussian needs.
    """
    shares = (np.arange(terms) + 0.5) / terms
    z = np.minimum(abs(shares - np.array(_bands(terms))[:, None]) / BAND_HALF_WIDTH, 1)
    bands = np.exp(BAND_STEEPNESS * (np.sqrt(1 - z * z) - 1)) - exp(-BAND_STEEPNESS)
    taper = bands[-1, ::-1].cumsum()[::-1] / bands[-1].sum()
    return np.vstack([taper, bands])
