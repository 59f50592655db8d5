"""A tail to rounding, where it jumps or bends only at the multiples of a step h.

In each cell between two multiples the tail is a slowly turning function of the fraction u, which
a few Legendre polynomials P_k give to rounding: P(T > (n + u)·h) = Σ_k c_k(n)·P_k(2u − 1). With
C_k(s) = Σ_n c_k(n)·exp(sn), the transform F has, at t = (s + 2πim)/h for any whole m,

    (F(t) − 1)/(t·h) = Σ_k C_k(s)·∫ P_k(2u − 1)·exp((s + 2πim)·u) du.

So as many aliases m as there are polynomials give the C_k(s), by a small linear system, and an FFT
over s gives every c_k(n). A distribution that lives on the lattice needs one polynomial. Nothing
is cut off at a jump or a kink, and the transform may be any function of its kind: that of a wait
need not be split into its periodic parts.
"""

from fractions import Fraction
from functools import cache
from math import exp, factorial, floor, pi

import numpy as np
from numpy.polynomial import legendre

from derive.numeric.inversion.law import OWN_WORK, Errors, Inverted, Lattice, Law, chance
from derive.numeric.inversion.lockstep import Need, Search
from derive.numeric.inversion.tilts import Tilt
from derive.numeric.special import Array

PERIODS = 6
"""The FFT spans so many times the cells that are read. A longer span rounds less."""

LATTICE_DAMPING = 28.0
"""Aliasing is at most exp(−LATTICE_DAMPING) of the tail."""

MOST_POLYNOMIALS = 28
"""For one cell. What further ones would add is counted as error."""

SYSTEMS_AT_ONCE = 4096
"""Linear systems that are solved at once."""


def cell_count(lattice: Lattice, x: float | Fraction) -> int:
    """Enough to hold x. Of the form 4, 5 or 6 times a power of 2, so that neighbours agree."""
    needed = floor(Fraction(x) / lattice.step) + 1
    power = 1 << max(needed.bit_length() - 3, 0)
    return next(k * power for k in (4, 5, 6, 8) if k * power >= needed)


def polynomial_count(lattice: Lattice) -> int:
    """The k-th Legendre coefficient of exp(a·u) is about (a/4)^k/k!."""
    if not lattice.rate:
        return 1
    quarter = min(lattice.rate * float(lattice.step) / 4, 10)
    counts = range(4, MOST_POLYNOMIALS, 2)
    enough = (n for n in counts if quarter ** (n - 1) / factorial(n - 1) < 1e-12)
    return next(enough, MOST_POLYNOMIALS)


def work(law: Law, cells: int, polynomials: int) -> float:
    """The operations that it takes to solve so many cells."""
    walks = 1 if law.lattice and law.lattice.shares_aliases else polynomials
    return (PERIODS * cells // 2 + 1) * (walks * law.budget.value + polynomials * OWN_WORK)


class Cells:
    """The tail in the first so many cells."""

    def __init__(self, law: Law, cells: int, tilt: Tilt, centre: float) -> None:
        """`centre` is the point at which the tilt's bound holds."""
        assert law.lattice
        self.law, self.step, self.cells = law, law.lattice.step, cells
        self.tilt, self.centre = tilt, centre
        self.real = tilt.rate * float(self.step) - LATTICE_DAMPING / (PERIODS * cells)
        """Re s, which is the same at all points."""
        self.reach = float(cells * self.step)

    def solve(self, polynomials: int) -> Search[None]:
        """Find the coefficients c_k(n), and their errors before the damping is undone."""
        size = PERIODS * self.cells
        s = self.real + 2j * pi * np.arange(size // 2 + 1) / size
        exponents = s[:, None] + 2j * pi * _aliases(polynomials)  # t·h, (s, alias)
        values = yield from self._transform(s, _aliases(polynomials))
        sums, gains = _solve_aliases(s, (values - 1) / exponents)

        # C_k(s) has exp(+i·Im(s)·n) where NumPy's forward transform has exp(−…), hence conj.
        damped = np.fft.irfft(sums.conj(), size, axis=0)[: self.cells]
        self.scales = np.exp(-self.real * np.arange(self.cells))
        self.coefficients = damped * self.scales[:, None]  # (cell, polynomial)
        self.rounding = self._rounding(exponents, values, gains)
        # The polynomials left out weigh less than the last one kept. Twice that is allowed for,
        # and `sums` holds half of the spectrum.
        self.truncation = 4 * abs(sums[:, -1]).sum() / size if polynomials > 1 else 0.0

    def _transform(self, s: Array, aliases: Array) -> Search[Array]:
        """At t = (s + 2πim)/h, by s and alias m."""
        step, periods = float(self.step), 2j * pi * aliases
        if self.law.lattice and self.law.lattice.shares_aliases:
            (values,) = yield [Need(self.law.name, s / step, periods / step)]
            return values.T
        (values,) = yield [Need(self.law.name, (s[:, None] + periods).ravel() / step)]
        return values.reshape(len(s), -1)

    def _rounding(self, exponents: Array, values: Array, gains: Array) -> float:
        """(2/size)·(Σ bias + √Σ (gain·noise)²), over the values of (F(t) − 1)/(t·h).

        A bias in F adds up over s. The rest of its noise is independent from point to point, and
        includes the turn of its phase, about 4e-16·|t|·T, that rounding t itself causes.
        """
        phases = 4e-16 * abs(exponents * values) * self.cells
        noise = (self.law.noise * np.maximum(abs(values), 1) + phases) / abs(exponents)
        bias = self.law.noise * abs(values[:, 0] / exponents[:, 0]).sum()
        return 2 * (bias + np.sqrt(np.square(gains * noise).sum())) / (PERIODS * self.cells)

    def values_at(self, x: Array) -> Array:
        cells = np.clip(np.floor(x / float(self.step)), 0, self.cells - 1).astype(int)
        fractions = x / float(self.step) - cells
        return legendre.legval(2 * fractions - 1, self.coefficients[cells].T, tensor=False)

    def tail(self, x: float | Fraction) -> Inverted:
        return chance(*self.parts(x))

    def parts(self, x: float | Fraction) -> tuple[float, Errors]:
        """A Fraction falls into its cell exactly, and a multiple of the step starts a cell."""
        cell = min(floor(Fraction(x) / self.step), self.cells - 1)
        fraction = float(Fraction(x) / self.step - cell)
        value = float(legendre.legval(2 * fraction - 1, self.coefficients[cell]))
        bound = self.tilt.bound * np.exp(self.tilt.rate * (self.centre - float(x)))
        aliasing = exp(-LATTICE_DAMPING) * max(bound, abs(value))
        scale = self.scales[cell]
        return value, Errors(self.truncation * scale, 0.0, aliasing + self.rounding * scale)


def _solve_aliases(s: Array, integrals: Array) -> tuple[Array, Array]:
    """From the integrals, (s, alias): the C_k(s), (s, k); and how each one's error is magnified."""
    sums, gains = np.zeros_like(integrals), np.zeros(integrals.shape)
    for start in range(0, len(s), SYSTEMS_AT_ONCE):
        block = slice(start, start + SYSTEMS_AT_ONCE)
        inverses = np.linalg.inv(_matrices(s[block], integrals.shape[1]))  # (s, k, alias)
        sums[block] = np.einsum("jkm,jm->jk", inverses, integrals[block])
        gains[block] = abs(inverses).sum(axis=1)
    return sums, gains


@cache
def _aliases(count: int) -> Array:
    """0, −1, 1, −2, …, with the last ones far apart.

    Consecutive aliases would make the system ill-conditioned. So the outer half are equally spaced
    in 1/m, at count²/(π²·m) = 1, 3, 5, …, shrunk by 0.7. That factor is from trials: it keeps the
    gain in rounding under 6 up to 20 polynomials, where consecutive aliases give about 100.
    """
    half = (count + 1) // 2
    upper = np.arange(float(half))
    far = np.round(0.7 * count**2 / (pi**2 * (2 * (half - upper) - 1)) - 0.5)
    gaps = np.where(upper > half / 2, np.maximum(far - upper, 0), 0)
    upper += np.maximum.accumulate(gaps)
    return np.stack([upper, -1 - upper], axis=1).ravel()[:count]


def _matrices(s: Array, count: int) -> Array:
    """∫ P_k(2u − 1)·exp((s + 2πim)·u) du by Gauss's rule, with the shape (s, alias m, k)."""
    if count == 1:
        return np.where(s == 0, 1, np.expm1(s) / s)[:, None, None]
    u, integrands = _quadrature(count)
    return (np.exp(np.outer(s, u)) @ integrands).reshape(len(s), count, count)


@cache
def _quadrature(count: int) -> tuple[Array, Array]:
    """The nodes u, and by node the weighted values of P_k(2u − 1)·exp(2πimu), as (m, k) flat."""
    aliases = _aliases(count)
    panels = int(abs(aliases).max()) // 2 + 1
    nodes, weights = legendre.leggauss(20 + count // 2)
    u = ((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels).ravel()
    waves = np.exp(2j * pi * (np.outer(u, aliases) % 1))
    polynomials = legendre.legvander(2 * u - 1, count - 1)
    weighted = polynomials * np.tile(weights / (2 * panels), panels)[:, None]
    return u, (waves[:, :, None] * weighted[:, None, :]).reshape(len(u), -1)
