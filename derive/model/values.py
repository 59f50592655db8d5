"""Numbers in a model, and names that stand for numbers."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from derive.errors import InputError

Value = Any
"""A float, a Fraction, or a SymPy expression in the user's names."""

SMALLEST, LARGEST = 1e-100, 1e100
ROUNDING = 1e-9
"""How far typed decimals may miss an identity, such as a sum of 1."""


@contextmanager
def place(where: str) -> Iterator[None]:
    """Adds the place to the message of any refusal inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def shown(given: object) -> str:
    """A short form of what the user gave, for a message."""
    if isinstance(given, int) and abs(given) > LARGEST:
        return "a number with over 100 digits"
    text = f"{float(given):.12g}" if isinstance(given, float | Fraction) else repr(given)
    return text if len(text) <= 60 else text[:57] + "..."


def is_number(value: Value) -> bool:
    return isinstance(value, float | int | Fraction)


def exact(value: Value) -> Value:
    """A float as the decimal that was typed: 0.1 is 1/10."""
    return Fraction(repr(float(value))) if isinstance(value, float) else value


def plain(value: Value) -> Value:
    """The reverse of `exact`: a fraction as a float, if that float's decimal says the same."""
    if is_number(value) and abs(value) <= LARGEST and exact(float(value)) == value:
        return float(value)
    return value


def written(value: Value) -> str:
    """Text that `amount` reads as this very value.

    >>> written(40.0), written(0.1), written(Fraction(1, 3))
    ('40', '0.1', '1/3')
    """
    return str(value).removesuffix(".0")
