"""The families of distributions that a model may name, and the parameters that each accepts."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce

from derive.errors import InputError
from derive.model import distributions as known
from derive.model.distributions import Discrete, Distribution
from derive.model.values import ROUNDING, Value, exact, is_number, place, plain, shown, whole

MOST_SAMPLES = 20_000
MOST_PHASES = 50
MOST_MOMENTS = 60
MOST_TERMS = 10
LARGEST_SCV = 10**6
LARGEST_BATCH = 10**6

Family = Callable[..., Distribution]
"""Its signature gives the names of the parameters."""


def _require(values: tuple[Value, ...], holds: Callable[..., bool], rule: str) -> None:
    if all(map(is_number, values)) and not holds(*values):
        raise InputError(f"{rule}, not {' and '.join(map(shown, values))}")


def _require_numbers(family: str, *values: Value) -> None:
    if not all(map(is_number, values)):
        raise InputError(f"{family} takes numbers, not names, as its moments are not rational")


def _spread(family: Callable[..., Distribution], mean: Value, scv: Value) -> Distribution:
    _require((scv,), lambda c: c <= LARGEST_SCV, f"scv must be within the limit of {LARGEST_SCV}")
    return Discrete((mean,)) if scv == 0 or mean == 0 else family(mean, scv)


def _erlang(k: Value, mean: Value) -> Distribution:
    _require((k,), lambda n: n == int(n) >= 1, "k must be a whole number from 1 up")
    return _spread(known.Gamma, mean, Fraction(1, int(k)) if is_number(k) else 1 / k)


def _uniform(low: Value, high: Value) -> Distribution:
    _require((low, high), lambda a, b: a <= b, "low must not exceed high")
    return Discrete((low,)) if low == high else known.Uniform(low, high)


def _triangular(low: Value, mode: Value, high: Value) -> Distribution:
    _require((low, mode, high), lambda a, c, b: a <= c <= b, "mode must lie from low to high")
    return Discrete((low,)) if low == high else known.Triangular(low, mode, high)


def _normal(mean: Value, sd: Value) -> Distribution:
    _require_numbers("a normal", mean, sd)
    return known.Normal(mean, sd) if sd else Discrete((mean,))


def _weibull(mean: Value, scv: Value) -> Distribution:
    _require_numbers("a Weibull", mean, scv)
    return _spread(known.Gamma if scv == 1 else known.Weibull, mean, scv)


def _pareto(mean: Value, shape: Value) -> Distribution:
    _require((shape,), lambda a: a > 1, "a Pareto has a mean only if its shape is above 1")
    if mean == 0:
        return known.ZERO
    return known.Pareto(plain(exact(mean) * (exact(shape) - 1) / exact(shape)), shape)


def _lomax(mean: Value, shape: Value) -> Distribution:
    _require((shape,), lambda a: a > 1, "a Lomax has a mean only if its shape is above 1")
    return known.Lomax(plain(exact(mean) * (exact(shape) - 1)), shape) if mean != 0 else known.ZERO


def _bounded_pareto(low: Value, high: Value, shape: Value) -> Distribution:
    _require_numbers("a bounded Pareto", low, high, shape)
    _require((low, high), lambda a, b: 0 < a <= b, "low must be positive, and not exceed high")
    _require((shape,), lambda a: a > 0, "shape must be positive")
    return Discrete((low,)) if low == high else known.BoundedPareto(low, high, shape)


def empirical(samples: Sequence[Value], weights: Sequence[Value] = ()) -> Discrete:
    """Values that cannot occur are left out, and so are weights that are all alike."""
    if not weights:
        return Discrete(tuple(samples))
    if len(weights) != len(samples):
        raise InputError(
            f"weights: expected {len(samples)}, one for each value, not {len(weights)}"
        )
    pairs = [(value, weight) for value, weight in zip(samples, weights, strict=True) if weight != 0]
    if not pairs:
        raise InputError("weights: they must not all be 0")
    values, kept = zip(*pairs, strict=True)
    return Discrete(values, kept if len(set(kept)) > 1 else ())


def _geometric(mean: Value) -> Distribution:
    _require((mean,), lambda m: m >= 1, "a batch holds at least 1, so its mean is at least 1")
    return Discrete((mean,)) if mean == 1 else known.Geometric(mean)


def _uniform_sizes(low: Value, high: Value) -> Distribution:
    """Of a batch: each whole number from low to high."""
    with place("low"):
        first = whole(low, 1, LARGEST_BATCH)
    with place("high"):
        last = whole(high, first, first + MOST_SAMPLES - 1)
    return Discrete(tuple(map(float, range(first, last + 1))))


def _hyperexponential(mean: Value, scv: Value) -> Distribution:
    _require((scv,), lambda c: c >= 1, "a hyperexponential scv must be at least 1")
    return _spread(known.Hyperexponential, mean, scv)


def _coxian(rates: tuple[Value, ...], exits: tuple[Value, ...]) -> Distribution:
    if len(exits) == len(rates) - 1:
        exits = (*exits, 1.0)
    if len(exits) != len(rates) or exits[-1] != 1:
        raise InputError("exits needs a chance for each rate; the last is 1, and may be left out")
    for rate, leaves in zip(rates, exits, strict=True):
        _require((rate,), lambda x: x > 0, "rates must be positive")
        _require((leaves,), lambda p: p <= 1, "exits must be at most 1")
    return known.Coxian(rates, exits)


def _moments(m: tuple[Value, ...]) -> Distribution:
    if all(map(is_number, m)) and (order := _first_impossible([1, *map(exact, m)])):
        rule = "; these are raw moments, so m2 is at least m1 squared" if order == 2 else ""
        raise InputError(
            f"no distribution has the moments {', '.join(map(shown, m[:order]))}{rule}"
        )
    return known.Moments(m) if m[0] != 0 else known.ZERO


def _first_impossible(m: list[Value]) -> int | None:
    """The lowest order up to which no distribution has the moments m[0] = 1, m[1], ….

    The Hankel matrices (m[i+j]) and (m[i+j+1]) of a time have no negative eigenvalue. They are
    scaled here to a diagonal of ones.
    """
    import numpy as np

    for order in range(2, len(m)):
        if not (m[1] and m[order]):
            if m[1] or m[order]:
                return order
            continue
        rows = range(order % 2, order + 1, 2)
        squares = [[min(m[(i + j) // 2] ** 2 / (m[i] * m[j]), 4) for j in rows] for i in rows]
        if np.linalg.eigvalsh(np.sqrt(np.array(squares, float)))[0] < -ROUNDING:
            return order
    return None


def total(terms: Sequence[Distribution]) -> Distribution:
    """The sum of independent times, as a single family wherever it is one.

    >>> total([Discrete((0.1,)), known.Uniform(0.2, 1.0)])
    Uniform(low=0.3, high=1.1)
    """
    parts = [part for term in terms for part in term.parts]
    if len(parts) > MOST_TERMS:
        raise InputError(f"{len(parts)} terms are past the limit of {MOST_TERMS}")
    counts = [len(part.known) for part in parts if isinstance(part, known.Moments)]
    if counts:
        count = min(*counts, *(part.finite_moments for part in parts))
        return known.sum_by_moments(parts, int(count))
    discrete = reduce(_convolved, (x for x in parts if isinstance(x, Discrete)), known.ZERO)
    continuous = [part for part in parts if not isinstance(part, Discrete)]
    if not continuous:
        return discrete
    if discrete == known.ZERO:
        return continuous[0] if len(continuous) == 1 else known.Sum(tuple(continuous))
    match discrete.values, continuous:
        case [shift], [known.Uniform(low, high)]:
            return known.Uniform(_added(shift, low), _added(shift, high))
        case [shift], [known.Triangular(low, mode, high)]:
            return known.Triangular(*(_added(shift, x) for x in (low, mode, high)))
    return known.Sum((discrete, *continuous))


def lowered(time: Distribution, constant: Value) -> Distribution:
    """The time less a constant, which must not make it negative.

    >>> lowered(known.Pareto(16.0, 3.0), 16.0)
    Lomax(scale=16.0, shape=3.0)
    """
    if time.names or not is_number(constant) or isinstance(time, known.Moments):
        raise InputError("a constant can be subtracted only from a distribution with numbers")
    if exact(constant) > exact(time.least):
        raise InputError(
            f"it would be negative, as the time can be as short as {shown(time.least)}"
        )
    rest = plain(sum(exact(part.least) for part in time.parts) - exact(constant))
    return total([Discrete((rest,)), *map(_from_zero, time.parts)])


def _from_zero(part: Distribution) -> Distribution:
    """Less its least value."""

    def less(value: Value) -> Value:
        return _added(value, -part.least)

    match part:
        case Discrete(values):
            return replace(part, values=tuple(map(less, values)))
        case known.Uniform(_, high):
            return known.Uniform(0.0, less(high))
        case known.Triangular(_, mode, high):
            return known.Triangular(0.0, less(mode), less(high))
        case known.Pareto(low, shape):
            return known.Lomax(low, shape)
    if part.least:
        raise InputError("no constant can be subtracted from a bounded Pareto; lower its bounds")
    return part


def _convolved(first: Discrete, second: Discrete) -> Discrete:
    if len(first.values) * len(second.values) > MOST_SAMPLES:
        raise InputError(f"the sum of these samples is past the limit of {MOST_SAMPLES} values")
    values = [_added(x, y) for x in first.values for y in second.values]
    weights = [plain(exact(v) * exact(w)) for _, v in first.weighted for _, w in second.weighted]
    return replace(empirical(values, weights), coarseness=max(first.coarseness, second.coarseness))


def _added(first: Value, second: Value) -> Value:
    """0.1 + 0.2 is 0.3."""
    return plain(exact(first) + exact(second))


FAMILIES: dict[str, Family] = {
    "deterministic": lambda value: Discrete((value,)),
    "exponential": lambda mean: _spread(known.Gamma, mean, 1.0),
    "erlang": _erlang,
    "gamma": lambda mean, scv: _spread(known.Gamma, mean, scv),
    "uniform": _uniform,
    "triangular": _triangular,
    "normal": _normal,
    "hyperexponential": _hyperexponential,
    "lognormal": lambda mean, scv: _spread(known.Lognormal, mean, scv),
    "weibull": _weibull,
    "pareto": _pareto,
    "lomax": _lomax,
    "coxian": _coxian,
    "empirical": empirical,
    "moments": _moments,
}
SECOND_FORMS: dict[str, Family] = {"pareto": _bounded_pareto}

BATCH_FAMILIES: dict[str, Family] = {
    "deterministic": FAMILIES["deterministic"],
    "geometric": _geometric,
    "uniform": _uniform_sizes,
    "empirical": empirical,
    "moments": _moments,
}
