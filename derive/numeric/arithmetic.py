"""What the walk carries: values for inversion, power series for moments, and pairs of either.

The last axis of an array runs over columns, one for each transform. The axes before it are the
arithmetic's `shape`. Sums and multiples are NumPy's own; all else goes through these classes.
"""

from collections.abc import Callable
from math import factorial, frexp
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from derive.numeric import special
from derive.numeric.analytic import Analytic, Powers
from derive.numeric.special import Array, Offspring

RightSide = Callable[..., Array]
"""h(arithmetic, v, *inputs), the right side of an equation v = h."""


class Values:
    """Transforms at complex points.

    Outside the walk, an array has a row for each of the `points`. Inside it, every value is a
    column of its own, so one walk serves expectations at any points and needs none.

    A wait may also be wanted at each point plus each of some `aliases`: periods that all the
    model's transforms have. Its values then get a first axis for those.
    """

    shape: tuple[int, ...] = ()
    dtype = complex

    def __init__(self, points: ArrayLike = (), aliases: Array | None = None) -> None:
        self.aliases = 0.0 if aliases is None else aliases[:, None, None]
        self.t = np.array(points, complex)[:, None]
        self.one = self.small = np.ones(1)
        self._powers = Powers((0,))

    def times(self, a: Array, b: Array) -> Array:
        return a * b

    def over(self, a: Array, b: Array) -> Array:
        return a / b

    divide = over

    def apply(self, function: Analytic, y: Array) -> Array:
        if self._powers.rows[0].shape != y.shape:
            self._powers = Powers(y.shape)
        return function.at(y, self._powers)

    def slope(self, function: Analytic, a: Array, b: Array, rise: Array) -> Array:
        """(f(b) − f(a))/(b − a), given the `rise` f(b) − f(a). a and b may be equal."""
        return function.slope(a, b, rise)

    def root(self, h: RightSide, inputs: list[Array], offspring: Offspring) -> Array:
        return special.fixed_point(lambda v: h(self, v, *inputs), inputs[0], offspring)

    def exponentials(self, times: Array) -> Array:
        """exp(t·x) − 1, a column for each x."""
        return special.expm1(self.t * times)


class PowerSeries:
    """Transforms as Taylor coefficients up to τ^order, where τ = unit·t.

    A `unit` near the size of the times keeps the coefficients within the range of floats. It must
    be a power of two.
    """

    dtype = float
    aliases = 0.0

    def __init__(self, order: int, unit: float = 1.0) -> None:
        self.order, self.unit, self.shape = order, unit, (order + 1,)
        self.one, self.small = np.eye(order + 1)[:2, :, None]
        """1 and τ."""
        self.t = self.small / unit
        self.factorials = np.array([factorial(k) for k in range(order + 1)], float)
        self.counting = 1 / self.factorials[:, None] - self.one
        """z − 1 at z = exp(τ), which turns a generating function into one of moments."""
        self._workspaces: dict[int, _Workspace] = {}

    def times(self, a: Array, b: Array) -> Array:
        workspace = self._workspace(max(a.shape[1], b.shape[1]))
        workspace.factor[...] = a
        return _by_column(workspace.toeplitz, b)

    def over(self, a: Array, b: Array) -> Array:
        """a/b, where b does not vanish at zero."""
        quotient = np.zeros(np.broadcast_shapes(a.shape, b.shape))
        for k in range(len(quotient)):
            quotient[k] = (a[k] - (quotient[:k] * b[k:0:-1]).sum(axis=0)) / b[0]
        return quotient

    def divide(self, a: Array, b: Array) -> Array:
        """a/b, where both vanish at zero. The last coefficient is lost, and left at 0."""
        quotient = self.over(a[1:], b[1:])
        return np.vstack([quotient, np.zeros_like(quotient[0])])

    def apply(self, function: Analytic, y: Array) -> Array:
        """Σ c_k·x^k at x = scale·y, for series y that vanish at zero."""
        return function.series(self.order)[1:].dot(self.powers(y, function.scale)).reshape(y.shape)

    def powers(self, y: Array, scale: float = 1.0) -> Array:
        """x, x², … at x = scale·y, each flat in a row. The next call overwrites them."""
        factor, _, first, steps, powers = self._workspace(y.shape[1])
        first[...] = np.multiply(y, scale, factor)
        for toeplitz, lower, higher in steps:
            _by_column(toeplitz, lower, higher)
        return powers

    def slope(self, function: Analytic, a: Array, b: Array, rise: Array) -> Array:
        """By Horner's rule for f at a, whose partial sums are the coefficients of f[a, ·].

        The last coefficient lacks a term, which a factor that vanishes at zero makes good.
        """
        a, b = a * function.scale, b * function.scale
        partial_sum = slope = np.zeros(np.broadcast_shapes(a.shape, b.shape))
        for coefficient in function.series(self.order)[:0:-1]:
            partial_sum = self.times(a, partial_sum) + coefficient * self.one
            slope = self.times(b, slope) + partial_sum
        return slope * function.scale

    def root(self, h: RightSide, inputs: list[Array], offspring: Offspring) -> Array:
        """The v = h(v) that vanishes at zero. Each step gains an order."""
        v = np.zeros_like(inputs[0])
        for _ in range(self.order):
            v = v + (h(self, v, *inputs) - v) / (1 - offspring.mean)
        return v

    def exponentials(self, times: Array) -> Array:
        powers = (times / self.unit) ** np.arange(self.order + 1)[:, None]
        return powers / self.factorials[:, None] - self.one

    def moments(self, transform: Array, unit: float | None = None) -> list[float]:
        """The raw moments of the first column, from E[T]. NaN where floats are too coarse."""
        coefficients = transform[1:, 0]
        doublings = (frexp(unit or self.unit)[1] - 1) * np.arange(1, self.order + 1)
        moments = np.ldexp(coefficients * self.factorials[1:], doublings)
        if coefficients[0]:
            moments[(coefficients < 1e-300) | (moments < np.finfo(float).tiny)] = np.nan
        return moments.tolist()

    def _workspace(self, columns: int) -> "_Workspace":
        if columns not in self._workspaces:
            n = self.order
            padded, powers = np.zeros((2 * n + 1, columns)), np.zeros((n, n + 1, columns))
            toeplitz = sliding_window_view(padded, n + 1, axis=0).transpose(0, 2, 1)[:, ::-1]
            # x^(k+1) starts at τ^(k+1), so only a corner of the matrix is needed.
            steps = [
                (toeplitz[k + 1 :, k:n], powers[k - 1, k:n], powers[k, k + 1 :])
                for k in range(1, n)
            ]
            self._workspaces[columns] = _Workspace(
                padded[n:], toeplitz, powers[0], steps, powers.reshape(n, -1)
            )
        return self._workspaces[columns]


class _Workspace(NamedTuple):
    """Views that are made once, since making them costs more than using them.

    toeplitz[k, j] is factor[k − j], so it multiplies a series by `factor`. Each of the `steps` is
    a matrix, a power of the series `first`, and the place of its next power among `powers`.
    """

    factor: Array
    toeplitz: Array
    first: Array
    steps: list[tuple[Array, Array, Array]]
    powers: Array


def _by_column(matrices: Array, vectors: Array, out: Array | None = None) -> Array:
    """A matrix times a vector, for each column. vecdot starts sooner, and einsum runs faster."""
    if matrices.shape[2] <= 8:
        return np.vecdot(matrices, vectors, out, axis=-2)  # type: ignore[call-arg, call-overload, arg-type, unused-ignore]
    return np.einsum("kjc,jc->kc", matrices, vectors, out=out)


class Pairs:
    """Triples (x, y, d) that stand for the matrices ((x, d), (0, y)).

    A function of such a matrix is (f(x), f(y), d·f[x, y]), with the divided difference f[x, y] =
    (f(y) − f(x))/(y − x). So a walk that starts from (x, y, 1) ends with the divided difference of
    its result, and never subtracts two results. It does not matter if x equals y.
    """

    def __init__(self, base: Values | PowerSeries) -> None:
        self.base, self.shape, self.dtype = base, (3, *base.shape), base.dtype

    def of(self, x: Array, y: Array | None = None) -> Array:
        """(x, y, small), or (x, x, 0) for what does not vary. For series, d must vanish at zero."""
        if y is None:
            return np.array([x, x, np.zeros_like(x)])
        return np.stack(np.broadcast_arrays(x, y, self.base.small))

    def times(self, a: Array, b: Array) -> Array:
        if isinstance(self.base, Values):
            product = a * b[1]
            product[0] = a[0] * b[0]
            product[2:] += a[0] * b[2:]
            return product
        times = self.base.times
        differences = (times(a[0], b[k]) + times(a[k], b[1]) for k in range(2, len(a)))
        return np.array([times(a[0], b[0]), times(a[1], b[1]), *differences])

    def apply(self, function: Analytic, y: Array) -> Array:
        result = np.empty_like(y)
        result[0], result[1] = self.base.apply(function, y[0]), self.base.apply(function, y[1])
        slope = self.base.slope(function, y[0], y[1], result[1] - result[0])
        for k in range(2, len(y)):
            result[k] = self.base.times(slope, y[k])
        return result

    def root(self, h: RightSide, inputs: list[Array], offspring: Offspring) -> Array:
        """Once x and y are found, the equation for d is linear: d = driven + gain·d.

        One value of h gives both terms, as an array may hold a second d behind the first.
        """
        x, y = (self.base.root(h, [given[k] for given in inputs], offspring) for k in (0, 1))
        zero = np.zeros_like(x)
        widened = [np.array([*given, zero]) for given in inputs]
        _, _, driven, gain = h(self, np.array([x, y, zero, zero + self.base.one]), *widened)
        return np.array([x, y, self.base.over(driven, self.base.one - gain)])


Plain = Values | PowerSeries
Arithmetic = Values | PowerSeries | Pairs


def product_minus_one(arithmetic: Arithmetic, a: Array, b: Array) -> Array:
    """The excess of a product, from those of its factors."""
    return a + b + arithmetic.times(a, b)
