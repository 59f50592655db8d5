"""Distributions of a time or of a batch's size, and the plain facts that every engine needs.

Moments are plain arithmetic wherever they are rational, so a parameter may be a name.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import cached_property
from itertools import accumulate
from math import ceil, comb, erfc, exp, expm1, factorial, inf, lgamma, log, log1p, pi, prod, sqrt
from operator import mul

from derive.model.values import Value, exact, is_number, plain


@dataclass(frozen=True)
class Distribution:
    """The law of a quantity T that is never negative."""

    def moments(self, count: int) -> list[Value]:
        """E[T], E[T²], …, as far as `count` or as they are known; `inf` where none exists."""
        raise NotImplementedError

    def scaled(self, factor: float) -> Distribution:
        """The distribution of factor·T."""
        raise NotImplementedError

    @cached_property
    def mean(self) -> Value:
        return self.moments(1)[0]

    @cached_property
    def exact_mean(self) -> Value:
        """With the decimals read exactly: a Fraction, wherever the mean is rational."""
        return _converted(self, exact).mean

    @cached_property
    def names(self) -> list[str]:
        """Those that stand for numbers among the parameters."""
        return names_in(tuple(getattr(self, x.name) for x in fields(self)))

    @property
    def finite_moments(self) -> float:
        """How many moments exist."""
        return inf

    @property
    def least(self) -> Value:
        """T is never below this. The parameters must be numbers, as for `greatest` and `atoms`."""
        return 0.0

    @property
    def greatest(self) -> Value:
        """T is never above this."""
        return inf

    @property
    def atoms(self) -> dict[Fraction, Fraction]:
        """The values of a `Discrete` with their chances. No other time has any."""
        return {}

    @property
    def parts(self) -> tuple[Distribution, ...]:
        """The independent terms of a `Sum`. Any other distribution is its own one part."""
        return (self,)


@dataclass(frozen=True)
class Discrete(Distribution):
    """A constant, or observed values. Without `weights` they are equally likely.

    Values may repeat, and weights need not add up to 1: `chances` and `atoms` settle both.
    If the values stand for the bins of a long sample, `coarseness` is that of `binning.py`.
    """

    values: tuple[Value, ...]
    weights: tuple[Value, ...] = ()
    coarseness: float = field(default=0.0, repr=False)

    def moments(self, count: int) -> list[Value]:
        columns = zip(*(_powers(value, count) for value in self.values), strict=True)
        if not self.weights:
            return [sum(column) / len(self.values) for column in columns]
        total = sum(self.weights)
        shares = [weight / total for weight in self.weights]
        return [sum(map(mul, shares, column)) for column in columns]

    def scaled(self, factor: float) -> Distribution:
        return Discrete(
            tuple(value * factor for value in self.values), self.weights, self.coarseness
        )

    @property
    def weighted(self) -> list[tuple[Value, Value]]:
        """Each value with its weight, as given."""
        return list(zip(self.values, self.weights or [1] * len(self.values), strict=True))

    @cached_property
    def chances(self) -> dict[float, float]:
        """Of each distinct value, in rising order."""
        return _normalized((float(value), float(weight)) for value, weight in self.weighted)

    @cached_property
    def atoms(self) -> dict[Fraction, Fraction]:
        """As `chances`, with the decimals read exactly.

        >>> Discrete((0.3, 0.1), weights=(3.0, 1.0)).atoms
        {Fraction(1, 10): Fraction(1, 4), Fraction(3, 10): Fraction(3, 4)}
        """
        return _normalized((Fraction(exact(x)), Fraction(exact(w))) for x, w in self.weighted)

    @cached_property
    def least(self) -> Value:
        return min(self.values)

    @cached_property
    def greatest(self) -> Value:
        return max(self.values)


@dataclass(frozen=True)
class _TwoMoments(Distribution):
    """A family that is fixed by its mean, `scale`, and its squared coefficient of variation."""

    scale: Value
    scv: Value

    def scaled(self, factor: float) -> Distribution:
        return type(self)(self.scale * factor, self.scv)


class Gamma(_TwoMoments):
    """Exponential at scv 1, and Erlang at scv 1/k."""

    def moments(self, count: int) -> list[Value]:
        # E[T^(k+1)] = E[T^k]·mean·(1 + k·scv)
        moments = [self.scale]
        for k in range(1, count):
            moments.append(moments[-1] * (self.scale * (1 + k * self.scv)))
        return moments[:count]


class Lognormal(_TwoMoments):
    def moments(self, count: int) -> list[Value]:
        # E[T^(k+1)] = E[T^k]·mean·(1 + scv)^k
        ratios = (self.scale * growth for growth in [1, *_powers(1 + self.scv, count - 1)])
        return list(accumulate(ratios, mul))


class Hyperexponential(_TwoMoments):
    """Two exponential branches, each of which carries half of the mean."""

    def moments(self, count: int) -> list[Value]:
        # With the branches' chances p and q, E[T^(k+1)] = (k+1)!·(mean/2)^(k+1)·(p^−k + q^−k).
        # Both the sum and the product of 1/p and 1/q are 2(1 + scv), which gives a recurrence.
        sums = [2, 2 * (1 + self.scv)]
        while len(sums) < count:
            sums.append(sums[1] * (sums[-1] - sums[-2]))
        halves = _powers(self.scale / 2, count)
        return [factorial(k + 1) * half * sums[k] for k, half in enumerate(halves)]

    @property
    def branches(self) -> list[tuple[float, float]]:
        """The chance and the mean of each."""
        likely = (1 + float((self.scv - 1) / (self.scv + 1)) ** 0.5) / 2
        chances = (likely, 1 / (2 * float(1 + self.scv) * likely))
        return [(chance, float(self.scale) / (2 * chance)) for chance in chances]


class Weibull(_TwoMoments):
    """P(T > t) = exp(−(t/characteristic)^shape). The parameters are numbers."""

    def moments(self, count: int) -> list[Value]:
        # E[T^k] = mean^k·Γ(1 + k/shape)/Γ(1 + 1/shape)^k
        powers = _powers(float(self.scale), count)
        return [
            power * _exp(_log_moment_ratio(k, 1 / self.shape))
            for k, power in enumerate(powers, start=1)
        ]

    @cached_property
    def shape(self) -> float:
        """By bisection on log(1/shape), with which the scv rises."""
        low, high = -250.0, 5.0
        for _ in range(80):
            middle = (low + high) / 2
            if _log_moment_ratio(2, exp(middle)) < log1p(self.scv):
                low = middle
            else:
                high = middle
        return exp(-high)

    @property
    def characteristic(self) -> float:
        return float(self.scale) * exp(-lgamma(1 + 1 / self.shape))


@dataclass(frozen=True)
class Uniform(Distribution):
    low: Value
    high: Value

    def moments(self, count: int) -> list[Value]:
        sums = _monomial_sums((self.high, self.low), count)
        return [total / (k + 1) for k, total in enumerate(sums, start=1)]

    def scaled(self, factor: float) -> Distribution:
        return Uniform(self.low * factor, self.high * factor)

    @property
    def least(self) -> Value:
        return self.low

    @property
    def greatest(self) -> Value:
        return self.high


@dataclass(frozen=True)
class Triangular(Distribution):
    """low ≤ mode ≤ high, and low < high."""

    low: Value
    mode: Value
    high: Value

    def moments(self, count: int) -> list[Value]:
        sums = _monomial_sums((self.high, self.mode, self.low), count)
        return [2 * total / ((k + 1) * (k + 2)) for k, total in enumerate(sums, start=1)]

    def scaled(self, factor: float) -> Distribution:
        return Triangular(self.low * factor, self.mode * factor, self.high * factor)

    @property
    def least(self) -> Value:
        return self.low

    @property
    def greatest(self) -> Value:
        return self.high


@dataclass(frozen=True)
class Normal(Distribution):
    """A normal time, given that it is not negative.

    `location` and `sd` are numbers, and are those before that condition.
    """

    location: Value
    sd: Value

    def moments(self, count: int) -> list[Value]:
        # E[T] = μ + σ·φ(μ/σ)/Φ(μ/σ), and by parts E[T^k] = μ·E[T^(k−1)] + (k − 1)·σ²·E[T^(k−2)].
        mu, sigma = float(self.location), float(self.sd)
        z = mu / sigma
        density, kept = exp(-z * z / 2) / sqrt(2 * pi), erfc(-z / sqrt(2)) / 2
        moments = [1.0, mu + sigma * density / kept]
        for k in range(2, count + 1):
            moments.append(mu * moments[-1] + (k - 1) * sigma * sigma * moments[-2])
        return moments[1 : count + 1]

    def scaled(self, factor: float) -> Distribution:
        return Normal(self.location * factor, self.sd * factor)


@dataclass(frozen=True)
class Pareto(Distribution):
    """P(T > t) = (low/t)^shape from `low` on, with shape > 1. E[T^k] exists for k < shape."""

    low: Value
    shape: Value

    def moments(self, count: int) -> list[Value]:
        return [
            power * self.shape / (self.shape - k) if k <= self.finite_moments else inf
            for k, power in enumerate(_powers(self.low, count), start=1)
        ]

    def scaled(self, factor: float) -> Distribution:
        return Pareto(self.low * factor, self.shape)

    @property
    def finite_moments(self) -> float:
        """A shape that is a name is taken to be large enough."""
        if is_number(self.shape) or self.shape.is_number:
            return ceil(self.shape) - 1
        return inf

    @property
    def least(self) -> Value:
        return self.low


@dataclass(frozen=True)
class Lomax(Distribution):
    """A Pareto less its least value: P(T > t) = (1 + t/scale)^−shape, with shape > 1."""

    scale: Value
    shape: Value

    def moments(self, count: int) -> list[Value]:
        # E[T^k] = E[T^(k−1)]·k·scale/(shape − k)
        existing = int(min(count, self.finite_moments))
        ratios = (k * self.scale / (self.shape - k) for k in range(1, existing + 1))
        return [*accumulate(ratios, mul), *[inf] * (count - existing)]

    def scaled(self, factor: float) -> Distribution:
        return Lomax(self.scale * factor, self.shape)

    @property
    def finite_moments(self) -> float:
        return Pareto(self.scale, self.shape).finite_moments


HEAVY_TAILED = (Pareto, Lomax)
"""The families that lack the moments from their `shape` up."""


@dataclass(frozen=True)
class BoundedPareto(Distribution):
    """A density in proportion to t^(−shape−1), from `low` > 0 to `high`. All three are numbers."""

    low: Value
    high: Value
    shape: Value

    def moments(self, count: int) -> list[Value]:
        # With t = low·exp(x), E[T^k] = low^k·I(k − shape)/I(−shape), where I(c) is the integral
        # of exp(cx) from 0 to span.
        span, shape = log1p((self.high - self.low) / self.low), float(self.shape)

        def log_integral(c: float) -> float:
            if c == 0:
                return log(span)
            return max(c, 0) * span + log(-expm1(-abs(c) * span) / abs(c))

        return [
            _exp(k * log(self.low) + log_integral(k - shape) - log_integral(-shape))
            for k in range(1, count + 1)
        ]

    def scaled(self, factor: float) -> Distribution:
        return BoundedPareto(self.low * factor, self.high * factor, self.shape)

    @property
    def least(self) -> Value:
        return self.low

    @property
    def greatest(self) -> Value:
        return self.high


@dataclass(frozen=True)
class Coxian(Distribution):
    """Exponential phases in a row. After phase i the time ends with chance exits[i]."""

    rates: tuple[Value, ...]
    exits: tuple[Value, ...]

    def moments(self, count: int) -> list[Value]:
        rest: list[Value] = [1, *[0] * count]  # E[T^k]/k! from the next phase on
        for rate, leaves in zip(self.rates[::-1], self.exits[::-1], strict=True):
            for k in range(1, count + 1):
                rest[k] = (1 - leaves) * rest[k] + rest[k - 1] / rate
        return [prod(range(2, k + 1), start=rest[k]) for k in range(1, count + 1)]

    def scaled(self, factor: float) -> Distribution:
        return Coxian(tuple(rate / factor for rate in self.rates), self.exits)


@dataclass(frozen=True)
class Sum(Distribution):
    """Of two or more independent times. None is a Sum or Moments, and at most one is Discrete."""

    terms: tuple[Distribution, ...]

    def moments(self, count: int) -> list[Value]:
        existing = int(min(count, self.finite_moments))
        return moments_of_sum(self.terms, existing) + [inf] * (count - existing)

    def scaled(self, factor: float) -> Distribution:
        return Sum(tuple(term.scaled(factor) for term in self.terms))

    @property
    def finite_moments(self) -> float:
        return min(term.finite_moments for term in self.terms)

    @property
    def least(self) -> Value:
        return float(sum(exact(term.least) for term in self.terms))

    @property
    def greatest(self) -> Value:
        if any(term.greatest == inf for term in self.terms):
            return inf
        return float(sum(exact(term.greatest) for term in self.terms))

    @property
    def parts(self) -> tuple[Distribution, ...]:
        return self.terms


@dataclass(frozen=True)
class Moments(Distribution):
    """A time or a batch of which only some raw moments are known."""

    known: tuple[Value, ...]

    def moments(self, count: int) -> list[Value]:
        return list(self.known[:count])

    def scaled(self, factor: float) -> Distribution:
        powers = _powers(factor, len(self.known))
        return Moments(tuple(m * power for m, power in zip(self.known, powers, strict=True)))


@dataclass(frozen=True)
class Geometric(Distribution):
    """The size of a batch, never a time: P(T = n) = p·(1 − p)^(n−1) from 1 up, with p = 1/size."""

    size: Value

    def moments(self, count: int) -> list[Value]:
        # T is 1, or with chance 1 − p it is 1 + T. So E[T^k] = size + (size − 1)·Σ C(k,j)·E[T^j],
        # summed over 0 < j < k.
        moments = [1]
        for k in range(1, count + 1):
            lower = sum(comb(k, j) * moments[j] for j in range(1, k))
            moments.append(self.size + (self.size - 1) * lower)
        return moments[1:]

    @property
    def least(self) -> Value:
        return 1.0


ZERO = Discrete((0.0,))


def names_in(part: object) -> list[str]:
    """The names that stand for numbers in a value, a distribution or a tuple of them."""
    if isinstance(part, Distribution):
        return part.names
    if isinstance(part, tuple):
        return [name for item in part if type(item) is not float for name in names_in(item)]
    return [symbol.name for symbol in getattr(part, "free_symbols", ())]


def moments_of_sum(terms: Sequence[Distribution], count: int) -> list[Value]:
    """E[(X + Y)^k] = Σ C(k,j)·E[X^j]·E[Y^(k−j)], for k from 1 to `count`."""
    total = [1, *terms[0].moments(count)]
    for term in terms[1:]:
        own = [1, *term.moments(count)]
        total = [
            sum(comb(k, j) * total[j] * own[k - j] for j in range(k + 1)) for k in range(count + 1)
        ]
    return total[1:]


def sum_by_moments(terms: Sequence[Distribution], count: int) -> Moments:
    """A sum as its first moments, with the decimals read exactly."""
    moments = moments_of_sum([_converted(term, exact) for term in terms], count)
    return Moments(tuple(map(plain, moments)))


def product(time: Distribution, factor: Value) -> Distribution:
    """As `scaled`, with the decimals read exactly: 3 times 0.1 is 0.3."""
    if factor == 0:
        return ZERO
    return _converted(_converted(time, exact).scaled(exact(factor)), plain)


def _converted(part: Value, convert: Callable[[Value], Value]) -> Value:
    """With each parameter converted."""
    if isinstance(part, Distribution):
        return type(part)(*(_converted(getattr(part, x.name), convert) for x in fields(part)))
    if isinstance(part, tuple):
        return tuple(_converted(item, convert) for item in part)
    return convert(part)


def _powers(value: Value, count: int) -> list[Value]:
    """By products, which overflow to infinity where a float's power would raise."""
    return list(accumulate([value] * count, mul))


def _exp(x: float) -> float:
    try:
        return exp(x)
    except OverflowError:
        return inf


def _monomial_sums(variables: Sequence[Value], count: int) -> list[Value]:
    """For each degree from 1 to `count`, the sum of all monomials of that degree."""
    sums = [1, *_powers(variables[0], count)]
    for variable in variables[1:]:
        for degree in range(1, count + 1):
            sums[degree] = sums[degree - 1] * variable + sums[degree]
    return sums[1:]


def _log_moment_ratio(k: int, x: float) -> float:
    """log Γ(1 + kx) − k·log Γ(1 + x). Near 0, where they cancel, it is Σ ζ(n)(kⁿ − k)(−x)ⁿ/n."""
    if k * x > 1e-3:
        return lgamma(1 + k * x) - k * lgamma(1 + x)
    zetas = {2: pi**2 / 6, 3: 1.2020569031595942, 4: pi**4 / 90, 5: 1.03692775514337}
    return sum(zeta * (k**n - k) * (-x) ** n / n for n, zeta in zetas.items())


def _normalized(weighted: Iterable[tuple[Value, Value]]) -> dict[Value, Value]:
    totals: dict[Value, Value] = defaultdict(int)
    for value, weight in weighted:
        totals[value] += weight
    whole = sum(totals.values())
    return {value: totals[value] / whole for value in sorted(totals)}
