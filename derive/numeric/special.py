"""Special functions of complex arrays that keep the digits of small values, and are quick."""

from collections.abc import Callable
from functools import lru_cache
from math import factorial, inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

EPSILON = 2.0**-52
"""The relative spacing of floats."""

MOST_SECANTS = 300
"""A root takes under ten as a rule. So many are for plain steps near the edge of convergence."""

SHORT_ARRAY = 200
"""Below this size NumPy's own complex expm1 is the quicker, as ours makes several calls."""


def largest(z: Array) -> float:
    """The largest absolute value. On a short array argmax is much quicker than max."""
    sizes = np.abs(z)
    return sizes.item(sizes.argmax())


def powers(x: Array, count: int) -> Array:
    """x⁰, x¹, …, in `count` rows. For a long x this is several times as quick as NumPy's vander."""
    rows = np.empty((count, len(x)), x.dtype)
    rows[0] = 1
    for k in range(1, count):
        np.multiply(rows[k - 1], x, rows[k])
    return rows


def expm1(z: Array) -> Array:
    """exp(z) − 1."""
    return np.expm1(z) if z.size < SHORT_ARRAY else _expm1(z.real, z.imag / 2)


def log1p(z: Array) -> Array:
    """log(1 + z). NumPy's own loses the digits of a small complex number."""
    log_square, angle = _polar(z)
    return _complex(log_square / 2, angle)


def power_less_one(z: Array, exponent: float) -> Array:
    """(1 + z)^exponent − 1."""
    log_square, angle = _polar(z)
    return _expm1(log_square * (exponent / 2), angle * (exponent / 2))


def exponential_remainder(z: Array, k: int) -> Array:
    """Σ k!·zⁿ/(n + k)! over n ≥ 1: what is left of exp(z) after its terms up to degree k."""
    value = expm1(z)
    for n in range(1, k + 1):
        value = n * value / z - 1
    near = abs(z) < 2
    coefficients = [factorial(k) / factorial(n + k) for n in range(24, 0, -1)]
    value[near] = z[near] * np.polyval(coefficients, z[near])
    return value


def exponential_integral(x: Array, order: float) -> tuple[Array, Array]:
    """E(x) = ∫exp(−xw)·w^−order dw from 1 up, and E(x) − E(0), for Re x ≥ 0 and order > 1."""
    at_zero, near = 1 / (order - 1), abs(x) < 2
    value, change = np.empty_like(x), np.empty_like(x)
    change[near] = _exponential_integral_near(x[near], order)
    value[near] = change[near] + at_zero
    value[~near] = np.exp(-x[~near]) * _scaled_integral_far(x[~near], order)
    change[~near] = value[~near] - at_zero
    return value, change


def scaled_exponential_integral(x: Array, order: float) -> Array:
    """exp(x)·E(x), where each factor alone may overflow or vanish."""
    near, value = abs(x) < 2, np.empty_like(x)
    value[near] = np.exp(x[near]) * exponential_integral(x[near], order)[0]
    value[~near] = _scaled_integral_far(x[~near], order)
    return value


class Offspring(NamedTuple):
    """The mean and the second factorial moment of a count: h′(0) and h″(0) of its equation."""

    mean: float
    pairs: float


def fixed_point(h: Callable[[Array], Array], flow: Array, offspring: Offspring) -> Array:
    """The root of v = h(v) at many points at once, or NaN where there is none.

    This is the equation of a busy period: 1 + h(v) is the generating function of what one customer
    leaves behind. It maps the disc |1 + v| ≤ 1 into itself, and the wanted root is the one there.

    The secant method finds it. Where a secant would leave the disc, a plain step v → h(v) is taken,
    which always converges, if slowly. A secant leaves about h″/(1 − h′) times the last step of the
    error. The `offspring` bound that factor if the `flow` that h depends on has no positive real
    part, and the search can then stop one value of h sooner.
    """
    curvature = offspring.pairs / (1 - offspring.mean) if flow.real.max() <= 0 else inf
    old = np.zeros_like(flow)
    old_image = h(old)
    value = old_image / (1 - offspring.mean)
    value = np.where(abs(1 + value) <= 1, value, old_image)
    root, is_open = np.full_like(flow, np.nan), np.ones(flow.shape, bool)
    for _ in range(MOST_SECANTS):
        image = h(value)
        residual, step = image - value, value - old
        slope = (image - old_image) / step
        old, old_image, value = value, image, value + residual / (1 - slope)
        shrinks = np.fmin(curvature * abs(step), 1)
        is_safe = (abs(slope) < 1) & (abs(1 + value) <= 1 + 1e-12)
        if not is_safe.all():
            is_safe |= (abs(slope) < 1) & (abs(1 + image) > 1)  # the root is outside the disc
            value, shrinks = np.where(is_safe, value, image), np.where(is_safe, shrinks, 1)
        is_found = is_open & ~(abs(residual) * shrinks > 8 * EPSILON * abs(image))
        np.copyto(root, value, where=is_found)
        is_open &= ~is_found
        if not is_open.any():
            return root
    np.copyto(root, old_image, where=is_open & (abs(residual) <= 1e-12 * abs(old_image)))
    return root


def _complex(real: Array, imaginary: Array) -> Array:
    z = np.empty(real.shape, complex)
    z.real, z.imag = real, imaginary
    return z


def _polar(z: Array) -> tuple[Array, Array]:
    """log |1 + z|² and arg(1 + z)."""
    real, imaginary = z.real.copy(), z.imag.copy()
    growth = real * (2 + real) + imaginary * imaginary
    log_square = np.log1p(growth)
    if (is_short := growth < -0.5).any():
        log_square[is_short] = 2 * np.log(np.maximum(abs(1 + z[is_short]), 1e-300))
    return log_square, np.arctan2(imaginary, 1 + real)


def _expm1(real: Array, half_angle: Array) -> Array:
    """With τ = tan(θ/2), exp(iθ) − 1 = 2τ(i − τ)/(1 + τ²): one real function in place of three."""
    growth, tangent = np.expm1(real), np.tan(half_angle)
    imaginary = (growth + 1) * tangent / (0.5 + 0.5 * tangent * tangent)
    return _complex(growth - imaginary * tangent, imaginary)


def _exponential_integral_near(x: Array, order: float) -> Array:
    """E(x) − E(0) = Γ(1 − order)·x^(order−1) − Σ (−x)^k/(k!·(k + 1 − order)) over k ≥ 1.

    The first term and that of k = n nearly cancel if gap = n + 1 − order is small. Together they
    are (−x)^n/n!·(exp(gap·(c − log x)) − 1)/gap, with the c of `_pole_constant`.
    """
    n = round(order - 1)
    gap = n + 1 - order
    terms = [0 if k in (0, n) else 1 / (factorial(k) * (k + 1 - order)) for k in range(28)]
    change = -np.polyval(terms[::-1], -x)
    if n >= len(terms):
        return change
    logarithm = _pole_constant(n, gap) - np.log(x)
    if n == 0:  # the term of k = 0 is E(0) itself, and is left out
        pole = np.exp(gap * logarithm) / gap
    else:
        pole = (-x) ** n / factorial(n) * (expm1(gap * logarithm) / gap if gap else logarithm)
    return change + np.where(x == 0, 0, pole)


@lru_cache(maxsize=256)
def _pole_constant(n: int, gap: float) -> float:
    """(log Γ(1 + gap) − Σ log(1 − gap/j))/gap over j = 1…n, by the series of log Γ."""
    from scipy.special import zeta

    k, j = np.arange(2, 60), np.arange(1, n + 1)
    log_gamma = -np.euler_gamma - (zeta(k) * (-gap) ** (k - 1) / k).sum()
    return log_gamma + (-np.log1p(-gap / j) / gap if gap else 1 / j).sum()


def _scaled_integral_far(x: Array, order: float) -> Array:
    """exp(x)·E(x) is the continued fraction 1/(x + p − 1·p/(x + p + 2 − 2(p + 1)/(…)))."""
    # The error depends on depth·|x|. By trial, this depth reaches rounding for every order.
    depth = int(12 + 220 / np.fmin.reduce(abs(x), initial=np.inf))
    rest = np.zeros_like(x)
    for k in range(depth, 0, -1):
        rest = k * (order + k - 1) / (x + (order + 2 * k) - rest)
    return 1 / (x + order - rest)
