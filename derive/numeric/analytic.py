"""The functions that the walk applies: transforms of services, busy periods and switchovers.

Each is the excess of a transform, and so vanishes at 0. Moments need its Taylor series, and
inversion needs its values at complex points.
"""

from bisect import bisect_left
from functools import cached_property
from math import factorial, frexp, inf, isfinite

import numpy as np

from derive.model import distributions as known
from derive.model.distributions import Distribution
from derive.numeric import families, special
from derive.numeric.special import EPSILON, Array, Offspring

HIGHEST_DEGREE = 20
"""Up to this degree a Taylor polynomial is quicker than the function that it stands for."""

FARTHEST_POLYNOMIAL = 1.5
"""The greatest |x| for a Taylor polynomial. Further out, its terms would cancel."""

_CIRCLE, _SHRINK = np.exp(2j * np.pi * (np.arange(12) + 0.5) / 12)[:, None], 20
"""The mean over twelve points of a circle is off by the 12th power of its radius, as a share of
the distance to a singularity. With a twentieth of that distance, this is lost in rounding."""

NEAR = 1 / 50
"""Points that differ by less than this share would lose two digits in a divided difference."""


class Powers:
    """Room for x, x², x³ and x⁴ at an array of points. To make it costs as much as to use it."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        powers = np.empty((4, *shape), complex)
        self.rows, self.as_floats = tuple(powers), powers.reshape(4, -1).view(float)

    def polynomial(self, table: Array, t: Array, scale: float) -> Array:
        """Σ table[i, j]·x^(4i + j + 1) at x = scale·t.

        One matrix product sums each row, and Horner's rule in x⁴ joins the rows (Paterson and
        Stockmeyer's scheme). That takes a third of the passes of Horner's rule alone.
        """
        x, square, cube, fourth = self.rows
        np.multiply(t, scale, x)
        np.multiply(x, x, square)
        np.multiply(square, x, cube)
        np.multiply(square, square, fourth)
        rows = table.dot(self.as_floats).view(complex)
        if x.ndim > 1:
            rows = rows.reshape(-1, *x.shape)
        value = rows[-1]
        for k in range(len(table) - 2, -1, -1):
            value *= fourth
            value += rows[k]
        return value


class Analytic:
    """An analytic f with f(0) = 0. Its series is in x = scale·t, so that no unit overflows it."""

    scale = 1.0

    def __init__(self) -> None:
        self._series: dict[int, Array] = {}

    def series(self, order: int) -> Array:
        """The Taylor coefficients in x, from x⁰. They are not finite where they are not known."""
        if order not in self._series:
            self._series[order] = self._expand(order)
        return self._series[order]

    def at(self, t: Array, powers: Powers | None = None) -> Array:
        """The values at complex points: by the shortest Taylor polynomial that is exact to
        rounding at all of them, or else by the function itself. `powers` is room to work in.
        """
        radii, tables = self._polynomials
        size = special.largest(t)
        if not size <= radii[-1]:
            return self._exactly(t)
        return (powers or Powers(t.shape)).polynomial(
            tables[bisect_left(radii, size)], t, self.scale
        )

    def slope(self, a: Array, b: Array, rise: Array) -> Array:
        """The divided difference (f(b) − f(a))/(b − a), given the `rise` f(b) − f(a).

        Where b is so near a that the subtraction would cancel, we use that the divided difference
        is analytic in b. It therefore equals its own mean over a circle about b, on which nothing
        cancels.
        """
        slope = rise / (b - a)
        radius = self._room(b) / _SHRINK
        is_near = abs(b - a) <= np.minimum(radius / 2, abs(b) * NEAR)
        if is_near.any():
            a, b, radius = a[is_near], b[is_near], radius[is_near]
            circle = b + radius * _CIRCLE
            means = ((self.at(circle) - self.at(a)) / (circle - a)).mean(axis=0)
            slope[is_near] = np.where(b == 0, self.series(1)[1] * self.scale, means)
        return slope

    def _room(self, t: Array) -> Array:
        """A distance from t within which the function is analytic and of moderate size."""
        return np.full(t.shape, min(self._radii[-1], 0.5 / self.scale))

    @cached_property
    def _radii(self) -> Array:
        """By degree from 1, the |t| up to which the next term is lost in the first one's rounding.

        For a transform with Re t ≤ 0, the next term bounds all the rest.
        """
        series = abs(self.series(HIGHEST_DEGREE + 1))
        if series[1] == 0:
            return np.full(HIGHEST_DEGREE, inf)
        radii = (EPSILON * series[1] / series[2:]) ** (1 / np.arange(1, HIGHEST_DEGREE + 1))
        radii = np.minimum(np.nan_to_num(radii), FARTHEST_POLYNOMIAL)
        return np.maximum.accumulate(radii) / self.scale

    @cached_property
    def _polynomials(self) -> tuple[list[float], list[Array]]:
        """The radii and coefficients of the degrees 4, 8, 12, …, in rows of four."""
        series = np.nan_to_num(self.series(HIGHEST_DEGREE + 1), posinf=0)
        degrees = range(4, HIGHEST_DEGREE + 1, 4)
        tables = [series[1 : degree + 1].reshape(-1, 4) for degree in degrees]
        return [float(self._radii[degree - 1]) for degree in degrees], tables

    def _expand(self, order: int) -> Array:
        raise NotImplementedError

    def _exactly(self, t: Array) -> Array:
        raise NotImplementedError


class Duration(Analytic):
    """E[exp(tT)] − 1 for a time T. `constant` is its value if it has only one."""

    def __init__(self, distribution: Distribution) -> None:
        super().__init__()
        self.distribution, self.scale = distribution, _scale(distribution)
        self.constant = None
        if isinstance(distribution, known.Discrete) and len(distribution.chances) == 1:
            self.constant = float(distribution.least)

    def _room(self, t: Array) -> Array:
        if not families.is_light(self.distribution):
            return np.maximum(-t.real, 0)
        return np.maximum(-t.real, super()._room(t))

    def _expand(self, order: int) -> Array:
        factorials = np.array([factorial(k) for k in range(order + 1)], float)
        return _moments(self.distribution, self.scale, order) / factorials

    def _exactly(self, t: Array) -> Array:
        return self._excess(t)

    @cached_property
    def _excess(self) -> families.Excess:
        return families.prepare(self.distribution)


class BusyPeriod(Duration):
    """The time to serve one customer and all who arrive meanwhile: v = B(t + λv) − 1."""

    def __init__(self, service: Duration, rate: float) -> None:
        Analytic.__init__(self)
        self.distribution, self.service, self.rate = service.distribution, service, rate
        self.idle = 1 - rate * float(service.distribution.mean)
        self.scale = service.scale * power_of_two(self.idle**-2)

    def _expand(self, order: int) -> Array:
        # With s = t + λv, the equation reads s = t·h(s), where 1/h(s) = 1 − λ(B(s) − 1)/s.
        # By Lagrange's inversion, the coefficient of t^k in v is that of s^(k−1) in B′·h^k, over k.
        shrink = self.service.scale / self.scale
        service = self.service.series(order) * shrink ** np.arange(order + 1)
        work, h = self.rate * self.scale * service[1:], np.zeros(order)
        h[0] = 1 / self.idle
        for k in range(1, order):
            h[k] = work[k:0:-1] @ h[:k] / self.idle
        product, series = service[1:] * np.arange(1.0, order + 1), np.zeros(order + 1)
        for k in range(1, order + 1):
            product = np.convolve(product, h)[:order]
            series[k] = product[k - 1] / k
        return series

    def _exactly(self, t: Array) -> Array:
        counted = offspring(self.service, self.rate)
        return special.fixed_point(lambda v: self.service.at(t + self.rate * v), t, counted)


class Batch(Analytic):
    """E[(1 + v)^K] − 1 for a number K of customers."""

    def __init__(self, size: Distribution) -> None:
        super().__init__()
        self.size = size
        self.scale = power_of_two(size.mean) if isinstance(size, known.Geometric) else _scale(size)

    def _expand(self, order: int) -> Array:
        """The coefficient of v^k is E[C(K, k)]."""
        k = np.arange(order)
        match self.size:
            case known.Geometric(mean):
                series = float(mean) / self.scale * (float(mean - 1) / self.scale) ** k
            case known.Discrete():
                sizes, chances = self.size.arrays
                ratios = np.maximum(sizes[:, None] - k, 0) / ((k + 1) * self.scale)
                series = chances @ ratios.cumprod(axis=1)
            case _:
                moments, series = _moments(self.size, self.scale, order), np.zeros(order)
                for n in range(1, order + 1):
                    falling = np.poly(np.arange(n) / self.scale)[::-1]
                    series[n - 1] = falling @ moments[: n + 1] / factorial(n)
        return np.append(0.0, series)

    def _exactly(self, v: Array) -> Array:
        if isinstance(self.size, known.Geometric):
            more = float(self.size.mean - 1)
            converges = abs(1 + v) * more < more + 1
            return np.where(converges, (more + 1) * v / (1 - more * v), np.nan)
        return self._excess(special.log1p(v))

    @cached_property
    def _excess(self) -> families.Excess:
        return families.prepare(self.size)


class Logarithm(Analytic):
    """log(1 + v)."""

    def _expand(self, order: int) -> Array:
        k = np.arange(1, order + 1)
        return np.append(0.0, -((-1.0) ** k) / k)

    def _exactly(self, v: Array) -> Array:
        return special.log1p(v)


def offspring(
    service: Duration, rate: float, batch: Batch | None = None, returning: float = 0.0
) -> Offspring:
    """Those who join a queue during one of its services, or by `returning` to it afterwards."""
    _, b, half_b2 = service.series(2)
    _, size, half_pairs = batch.series(2) * batch.scale ** np.arange(3) if batch else (0, 1, 0)
    rate *= service.scale
    arriving = rate * size * b
    pairs = 2 * ((rate * size) ** 2 * half_b2 + rate * b * half_pairs + returning * arriving)
    return Offspring(arriving + returning, pairs)


def power_of_two(x: float) -> float:
    """The greatest that is at most x, or 1 for 0. To scale by it loses no digit."""
    return 2.0 ** (frexp(x)[1] - 1) if x else 1.0


def _scale(distribution: Distribution) -> float:
    """About E[T²]/E[T], which sets the growth of the moments better than the mean does."""
    moments = _moments(distribution, power_of_two(float(distribution.mean)), 2)
    spread = moments[2] / moments[1] ** 2 if moments[1] and isfinite(moments[2]) else 1
    return power_of_two(float(distribution.mean) * spread)


def _moments(distribution: Distribution, scale: float, order: int) -> Array:
    """0, and the moments of T/scale up to `order`. NaN where they are not known."""
    moments = np.full(order + 1, np.nan)
    if isinstance(distribution, known.Discrete):
        values, chances = distribution.arrays
        moments = special.powers(values / scale, order + 1) @ chances
    else:
        given = distribution.scaled(1 / scale).moments(order)
        moments[1 : len(given) + 1] = given
    moments[0] = 0
    return moments
