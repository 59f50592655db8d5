"""What the families share in checking, combining and writing their parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import accumulate
from math import exp, inf
from operator import mul

from derive.errors import InputError
from derive.model.values import Value, exact, is_number, plain, shown, written


def require(values: tuple[Value, ...], holds: Callable[..., bool], rule: str) -> None:
    """Refuse numbers that break the `rule`. A name is taken on trust."""
    if all(map(is_number, values)) and not holds(*values):
        raise InputError(f"{rule}, not {' and '.join(map(shown, values))}")


def require_numbers(family: str, *values: Value) -> None:
    if not all(map(is_number, values)):
        raise InputError(f"{family} takes numbers, not names, as its moments are not rational")


def as_call(word: str, **parameters: Value) -> str:
    """
    >>> as_call("uniform", low=0.5, high=2.0)
    'uniform(low=0.5, high=2)'
    """
    return f"{word}({', '.join(f'{key}={written(value)}' for key, value in parameters.items())})"


def as_list(values: Iterable[Value]) -> str:
    return f"[{', '.join(map(written, values))}]"


def added(first: Value, second: Value) -> Value:
    """0.1 + 0.2 is 0.3."""
    return plain(exact(first) + exact(second))


def powers_of(value: Value, count: int) -> list[Value]:
    """value, value², …. Products overflow to infinity, where a float's power would raise."""
    return list(accumulate([value] * count, mul))


def exp_or_inf(x: float) -> float:
    try:
        return exp(x)
    except OverflowError:
        return inf
