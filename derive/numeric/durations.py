"""The transforms of the times that make up a tour: services, busy periods and switchovers."""

from bisect import bisect_left
from functools import cached_property
from math import factorial, log, log1p, pi, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from derive.model import distributions as known
from derive.model.distributions import Distribution

Array = NDArray[Any]

DEGREE = 14
"""Up to this degree a Taylor polynomial is quicker than the functions that it stands for."""

PRECISION = 2.0**-52

ALGEBRAIC = {
    0.5: lambda x: x * (2 - x) / np.square(1 - x),
    1: lambda x: x / (1 - x),
    2: lambda x: x / ((rest := 1 - x) + _root(rest)),
}
"""By scv, (1 − x)^(−1/scv) − 1 for the commonest gammas, quicker than by a logarithm."""


class Duration:
    """A time with a given distribution."""

    def __init__(self, distribution: Distribution) -> None:
        self.distribution = distribution
        self._series: dict[int, Array] = {}
        self._is_algebraic = isinstance(distribution, known.Gamma) and distribution.scv in ALGEBRAIC

    def series(self, order: int) -> Array:
        """The Taylor coefficients of the excess, from t⁰. NaN where they are not known."""
        if order not in self._series:
            self._series[order] = self._expand(order)
        return self._series[order]

    def at(self, t: Array) -> Array:
        """The excess at complex points."""
        if self._is_algebraic:
            return self._exactly(t)
        size = 1.42 * np.abs(t.ravel().view(float)).max()
        radii, coefficients = self._polynomial
        if not size <= radii[-1]:
            return self._exactly(t)
        degree = bisect_left(radii, size) + 1
        value = t * coefficients[degree]
        for k in range(degree - 1, 0, -1):
            value += coefficients[k]
            value *= t
        return value

    @cached_property
    def _polynomial(self) -> tuple[list[float], list[complex]]:
        """How far each degree is exact to rounding: for Re t ≤ 0 the next term bounds the rest."""
        series = self.series(DEGREE + 1)
        radii = (PRECISION * series[1] / series[2:]) ** (1 / np.arange(1, DEGREE + 1))
        radii[~(series[2:] > 1e-290)] = 0 if series[1] else np.inf
        return np.maximum.accumulate(radii).tolist(), series.astype(complex).tolist()

    def _expand(self, order: int) -> Array:
        series = np.full(order + 1, np.nan)
        moments = [0, *self.distribution.moments(order)]
        series[: len(moments)] = [m / factorial(k) for k, m in enumerate(moments)]
        return series

    def _exactly(self, t: Array) -> Array:
        return excess(self.distribution, t)


class BusyPeriod(Duration):
    """The time to serve one customer and all who arrive meanwhile: v = B(t + λv) − 1."""

    def __init__(self, service: Duration, rate: float) -> None:
        super().__init__(service.distribution)
        self.service, self.rate, self._is_algebraic = service, rate, False

    def _expand(self, order: int) -> Array:
        # Lagrange's inversion of x = t·h(x), where x = t + λv and 1/h = 1 − λ(B(x) − 1)/x.
        service = self.service.series(order)
        work, h = self.rate * service[1:], np.zeros(order)
        for k in range(order):
            h[k] = ((k == 0) + work[k:0:-1] @ h[:k]) / (1 - work[0])
        product, series = service[1:] * np.arange(1.0, order + 1), np.zeros(order + 1)
        for k in range(1, order + 1):
            product = np.convolve(product, h)[:order]
            series[k] = product[k - 1] / k
        return series

    def _exactly(self, t: Array) -> Array:
        """By secants, with a plain step wherever a secant would leave the unit disc."""
        old, value = np.zeros_like(t), self.service.at(t)
        old_image, settled = value, np.zeros(t.shape, bool)
        for _ in range(300):
            image = self.service.at(t + self.rate * value)
            if (settled := settled | ~(abs(image - value) > 8 * PRECISION * abs(image))).all():
                break
            slope = (image - old_image) / (value - old)
            leap = value + (image - value) / (1 - slope)
            is_safe = (abs(slope) < 1) & ((abs(1 + leap) <= 1 + 1e-12) | (t.real > 0))
            old, old_image = value, image
            value = np.where(settled, value, np.where(is_safe, leap, image))
        return np.where(abs(image - value) <= 1e-12 * abs(image), image, np.nan)


def excess(distribution: Distribution, t: Array) -> Array:
    """E[exp(tT)] − 1 at complex points, and NaN where that integral diverges."""
    match distribution:
        case known.Discrete():
            return sum((p * np.expm1(t * x) for x, p in distribution.chances.items()), 0 * t)
        case known.Gamma(mean, scv):
            x = t * float(mean * scv)
            if scv in ALGEBRAIC:
                value = ALGEBRAIC[scv](x)
            else:
                value = np.expm1(log_one_plus(-x) / -float(scv))
            value[x.real >= 1] = np.nan
            return value
        case known.Uniform(low, high):
            x = t * float(high - low)
            series = np.polyval([1 / factorial(k) for k in range(18, 1, -1)], x) * x
            spread = np.where(abs(x) < 1, series, np.expm1(x) / x - 1)
            return spread + np.expm1(t * float(low)) * (1 + spread)
        case known.Hyperexponential():
            return sum((p * excess(known.Gamma(m, 1), t) for p, m in distribution.branches), 0 * t)
        case known.Coxian(rates, exits):
            rest = np.zeros_like(t)
            for rate, leaves in zip(map(float, rates[::-1]), map(float, exits[::-1]), strict=True):
                onward = (1 - leaves) * rate * rest if leaves < 1 else 0
                rest = np.where(t.real < rate, (t + onward) / (rate - t), np.nan)
            return rest
        case known.Lognormal(mean, scv):
            return _lognormal(t * float(mean), sqrt(log1p(scv)))
    raise TypeError(f"{distribution} has no transform")


def log_one_plus(x: Array) -> Array:
    """NumPy's log1p loses the digits of a small complex number."""
    real, imaginary = x.real, x.imag
    squared = real * (2 + real) + imaginary * imaginary
    size = np.where(squared > -0.5, np.log1p(squared) / 2, np.log(abs(1 + x)))
    return size + 1j * np.arctan2(imaginary, 1 + real)


def cost(distribution: Distribution) -> int:
    """Roughly how many exponentials one value of the transform takes."""
    if isinstance(distribution, known.Discrete):
        return len(distribution.chances)
    return 100 if isinstance(distribution, known.Lognormal) else 1


def _root(z: Array) -> Array:
    """The square root where Re z > 0, from the bisector of z: twice as quick as NumPy's."""
    bisector = z + np.abs(z)
    return bisector * np.sqrt(0.5 / bisector.real)


def _lognormal(t: Array, sigma: float) -> Array:
    """The trapezoid rule, on a path moved off the real line so that exp(tT) stops oscillating."""
    step = min(0.2, 0.25 / sigma)
    turn = np.clip(np.angle(-t), -2 * sigma, 2 * sigma) / sigma
    total = np.zeros_like(t)
    for z in np.arange(-9, 9 + sigma, step):
        moved = z - 1j * turn
        weight = np.exp(log(step / sqrt(2 * pi)) - moved * moved / 2)
        total += weight * np.expm1(t * np.exp(sigma * moved - sigma * sigma / 2))
    return total
