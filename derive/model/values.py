"""Numbers, names and calls in a model. Text is parsed, never evaluated."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from numbers import Rational, Real
from typing import Any

from derive.errors import InputError

Value = Any
"""A float, a Fraction, or a SymPy expression in the user's names."""

SMALLEST, LARGEST = 1e-100, 1e100
MOST_OPERATORS = 40
HIGHEST_POWER = 12
ROUNDING = 1e-9
"""How far typed decimals may miss an identity, such as a sum of 1."""

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|\*\*|\S")
_NOT_FINITE = ("nan", "inf", "infinity")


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
    return str(plain(value)).removesuffix(".0")


def amount(given: object) -> Value:
    """A number that is not negative, or arithmetic on names.

    >>> amount("1/3"), amount(" 2e-1 "), amount("1 - p")
    (Fraction(1, 3), 0.2, 1 - p)
    """
    if isinstance(given, str):
        given = _Arithmetic(given).whole()
        if not is_number(given):
            if given.is_negative or all(c < 0 for c in given.as_coefficients_dict().values()):
                raise InputError(f"must not be negative, but is {given}")
            return given
    if isinstance(given, bool) or not isinstance(given, Real):
        raise InputError(f"expected a number, not {shown(given)}")
    number: Any = given
    if not isinstance(given, float | Rational):  # NumPy's float32 0.1 means 0.1, as it prints
        number = float(str(given))
    if number != number or abs(number) == float("inf"):
        raise InputError(f"must be a finite number, not {'NaN' if number != number else number}")
    if number and not SMALLEST <= abs(number) <= LARGEST:
        raise InputError(f"is past the limit: sizes run from {SMALLEST:g} to {LARGEST:g}")
    if number < 0:
        raise InputError(f"must not be negative, but is {shown(given)}")
    return Fraction(number) if isinstance(given, Rational) and number % 1 else abs(float(number))


def whole(given: object, lowest: int, highest: int) -> int:
    number = amount(given)
    if not is_number(number) or number != int(number) or number < lowest:
        raise InputError(f"must be a whole number from {lowest} up, not {shown(given)}")
    if number > highest:
        raise InputError(f"{int(number)} is past the limit of {highest}")
    return int(number)


def call(text: str) -> tuple[str, list[Any], dict[str, Any]] | None:
    """The name and the arguments, still as text, if the text has the form of a call.

    >>> call("coxian([1, 2], Exits=[0.5])")
    ('coxian', [['1', '2']], {'exits': ['0.5']})
    """
    if not (match := re.match(rf"\s*({_NAME})\s*\(", text)):
        return None
    if not (inside := text[match.end() :].rstrip()).endswith(")"):
        raise InputError(f"{shown(text)} must end with its closing bracket")
    positional: list[Any] = []
    named: dict[str, Any] = {}
    for part in split(inside[:-1]):
        key, equals, rest = (word.strip() for word in part.rpartition("="))
        argument = split(rest[1:-1]) if rest[:1] + rest[-1:] == "[]" else rest
        if key.lower() in named:
            raise InputError(f"{shown(key)} is given twice")
        if equals:
            named[key.lower()] = argument
        elif named:
            raise InputError(f"{shown(part)} needs a name, as the arguments before it have")
        else:
            positional.append(argument)
    return match[1], positional, named


def split(text: str) -> list[str]:
    """The items of a list. A comma is a decimal sign where it can be nothing else.

    >>> split("a=0,5, b=[1, 2]"), split("1,5; 2")
    (['a=0.5', 'b=[1, 2]'], ['1.5', '2'])
    """
    if ";" in text:
        text = re.sub(r"(?<=[0-9]),(?=[0-9]+(?![0-9]|\s*=))", ".", text)
    text = re.sub(r"(=\s*[0-9]+),(?=[0-9]+\s*(?:$|,))", r"\1.", text)
    parts, start, depth = [], 0, 0
    for mark in re.finditer(r"[][(),;]", text):
        depth += (mark[0] in "[(") - (mark[0] in "])")
        if mark[0] in ",;" and not depth:
            parts.append(text[start : mark.start()].strip())
            start = mark.end()
    return [*parts, last] if (last := text[start:].strip()) else parts


class _Arithmetic:
    """Sums, products, quotients and small powers of numbers and names, by recursive descent."""

    def __init__(self, text: str) -> None:
        self.text = text.strip().replace("−", "-")
        self.tokens = _TOKEN.findall(self.text)[::-1]

    def whole(self) -> Value:
        if re.fullmatch(rf"[-+]?(?:{_NUMBER}|{'|'.join(_NOT_FINITE)})", self.text.lower()):
            return float(self.text)
        if self.text.lower() == "n/a":
            raise self._unreadable()
        if len(self.tokens) > 2 * MOST_OPERATORS or self.text.count("(") > 10:
            raise InputError(f"{shown(self.text)} is past the limit of {MOST_OPERATORS} operations")
        value = self._sum()
        if self.tokens:
            raise self._unreadable()
        is_constant = not is_number(value) and value.is_Rational
        return Fraction(value.p, value.q) if is_constant else value

    def _sum(self) -> Value:
        value = -self._product() if self._take("-") else self._product()
        while sign := self._take("+", "-"):
            value = value + self._product() * (1 if sign == "+" else -1)
        return value

    def _product(self) -> Value:
        value = self._factor()
        while operator := self._take("*", "/"):
            factor = self._factor()
            if operator == "/" and (factor if is_number(factor) else factor.expand()) == 0:
                raise InputError(f"{shown(self.text)} divides by zero")
            value = value * factor if operator == "*" else value / factor
        return value

    def _factor(self) -> Value:
        if self._take("("):
            value = self._sum()
            if not self._take(")"):
                raise self._unreadable()
            if self._take("^", "**"):
                raise InputError(f"{shown(self.text)}: write a power of a bracket as a product")
            return value
        word = self.tokens.pop() if self.tokens else ""
        if re.fullmatch(_NUMBER, word) or word.lower() in _NOT_FINITE:
            value = exact(amount(float(word)))
        elif re.fullmatch(_NAME, word) and word.isidentifier() and len(word) <= 40:
            from sympy import Symbol  # only a model with names waits for SymPy

            value = Symbol(word)
        else:
            raise self._unreadable()
        if self._take("^", "**"):
            with place("a power"):
                return value ** whole(self.tokens.pop() if self.tokens else "", 0, HIGHEST_POWER)
        return value

    def _take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def _unreadable(self) -> InputError:
        advice = "; write decimals with a point" if re.search(r"\d,\d", self.text) else ""
        return InputError(f"cannot read {shown(self.text)} as a number{advice}")
