"""The words for distributions, such as gamma(mean=1, scv=2), and what each accepts."""

from collections.abc import Callable
from fractions import Fraction
from inspect import signature
from typing import Any

from derive.errors import InputError, choice, hint
from derive.model import distributions as known
from derive.model.distributions import Discrete, Distribution
from derive.model.values import ROUNDING, Value, amount, call, exact, is_number, place, shown

MOST_SAMPLES = 20_000
MOST_PHASES = 50
MOST_MOMENTS = 60
LARGEST_SCV = 10**6

_LISTS = {"rates": MOST_PHASES, "exits": MOST_PHASES, "samples": MOST_SAMPLES, "m": MOST_MOMENTS}


def distribution(given: object) -> Distribution:
    """A distribution from its text. A bare number is deterministic.

    >>> distribution("Erlang(k=2, mean=1)").moments(3)
    [1.0, 1.5, 3.0]
    """
    if not (isinstance(given, str) and (parts := call(given))):
        if isinstance(given, str) and given.strip().lower() in FAMILIES.keys() - {"gamma"}:
            raise InputError(f"{shown(given)} needs its parameters: {_usage(given.strip())}")
        return Discrete((amount(given),))
    word, positional, named = parts
    name = choice(word, FAMILIES, "a distribution")
    keys = list(signature(FAMILIES[name]).parameters)
    if keys[0] in _LISTS and len(keys) == 1 and positional and isinstance(positional[0], str):
        positional = [positional]
    if name == "moments" and list(named) == [f"m{k + 1}" for k in range(len(named))] != []:
        named = {"m": list(named.values())}
    for key in named.keys() - keys:
        raise InputError(f"{_usage(name)} has no parameter {shown(key)}{hint(key, keys)}")
    if sorted([*keys[: len(positional)], *named]) != sorted(keys) or len(positional) > len(keys):
        raise InputError(f"expected {_usage(name)}, not {shown(given)}")
    arguments = dict(zip(keys, positional, strict=False)) | named
    return FAMILIES[name](**{key: _argument(key, text) for key, text in arguments.items()})


def _usage(name: str) -> str:
    keys = ", ".join(signature(FAMILIES[name.lower()]).parameters)
    return f"{name}({'m1, m2, ...' if keys == 'm' else keys})"


def _argument(key: str, text: Any) -> Any:
    with place("moments" if key == "m" else key):
        if key not in _LISTS:
            return amount(text)
        if not isinstance(text, list) or not (text or key == "exits"):
            raise InputError("expected a list of numbers, such as [1, 2]")
        if len(text) > _LISTS[key]:
            raise InputError(f"{len(text)} entries are past the limit of {_LISTS[key]}")
        return tuple(map(amount, text))


def _require(values: tuple[Value, ...], holds: Callable[..., bool], rule: str) -> None:
    if all(map(is_number, values)) and not holds(*values):
        raise InputError(f"{rule}, not {' and '.join(map(shown, values))}")


def _spread(family: Callable[..., Distribution], mean: Value, scv: Value) -> Distribution:
    _require((scv,), lambda c: c <= LARGEST_SCV, f"scv must be within the limit of {LARGEST_SCV}")
    return Discrete((mean,)) if scv == 0 or mean == 0 else family(mean, scv)


def _erlang(k: Value, mean: Value) -> Distribution:
    _require((k,), lambda n: n == int(n) >= 1, "k must be a whole number from 1 up")
    return _spread(known.Gamma, mean, Fraction(1, int(k)) if is_number(k) else 1 / k)


def _uniform(low: Value, high: Value) -> Distribution:
    _require((low, high), lambda a, b: a <= b, "low must not exceed high")
    return Discrete((low,)) if low == high else known.Uniform(low, high)


def _hyperexponential(mean: Value, scv: Value) -> Distribution:
    _require((scv,), lambda c: c >= 1, "a hyperexponential scv must be at least 1")
    return _spread(known.Hyperexponential, mean, scv)


def _coxian(rates: tuple[Value, ...], exits: tuple[Value, ...]) -> Distribution:
    exits += (1.0,) * (len(exits) == len(rates) - 1)
    if len(exits) != len(rates) or exits[-1] != 1:
        raise InputError("exits needs a chance for each rate; the last is 1, and may be left out")
    for rate, leaves in zip(rates, exits, strict=True):
        _require((rate,), lambda x: x > 0, "rates must be positive")
        _require((leaves,), lambda p: p <= 1, "exits must be at most 1")
    return known.Coxian(rates, exits)


def _moments(m: tuple[Value, ...]) -> Distribution:
    if all(map(is_number, m)) and (order := _first_impossible([1, *map(exact, m)])):
        rule = "; these are raw moments, so m2 is at least m1 squared" * (order == 2)
        raise InputError(
            f"no distribution has the moments {', '.join(map(shown, m[:order]))}{rule}"
        )
    return known.Moments(m) if m[0] != 0 else known.ZERO


def _first_impossible(m: list[Value]) -> int | None:
    """The Hankel matrices (m[i+j]) and (m[i+j+1]) of a time have no negative eigenvalue."""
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


FAMILIES: dict[str, Callable[..., Distribution]] = {
    "deterministic": lambda value: Discrete((value,)),
    "exponential": lambda mean: _spread(known.Gamma, mean, 1.0),
    "erlang": _erlang,
    "gamma": lambda mean, scv: _spread(known.Gamma, mean, scv),
    "uniform": _uniform,
    "hyperexponential": _hyperexponential,
    "lognormal": lambda mean, scv: _spread(known.Lognormal, mean, scv),
    "coxian": _coxian,
    "empirical": lambda samples: Discrete(tuple(samples)),
    "moments": _moments,
}
