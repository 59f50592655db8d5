"""One number from text, perhaps with a unit or with names. Text is parsed, never evaluated."""

import re
from fractions import Fraction
from math import inf
from numbers import Rational, Real
from typing import NamedTuple

from derive.errors import InputError
from derive.model import units
from derive.model.units import NO_UNITS, PLAIN, RATE, TIME, Units
from derive.model.values import LARGEST, SMALLEST, Value, exact, is_number, place, plain, shown

MOST_OPERATORS = 40
HIGHEST_POWER = 12

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
NAME = r"[^\W\d]\w*"
CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
DURATION = re.compile(r"(?:\d+(?:[.,]\d+)?\s*[^\W\d]{1,12}\s*){2,5}")
"""Such as 1 min 30 s."""
_DECIMAL = re.compile(_NUMBER)
_TOKEN = re.compile(rf"{_NUMBER}|{NAME}|\*\*|\S")
_NOT_FINITE = ("nan", "inf", "infinity")
_FULL_WIDTH = {ord(sign) + 0xFEE0: sign for sign in "0123456789.,;+-*/=()[]%"} | {ord("−"): "-"}
_DIMENSIONS = {TIME: "a time", RATE: "a rate", PLAIN: "a plain number"}


def narrow(text: str) -> str:
    """With the full-width digits and signs of an East Asian keyboard as ordinary ones."""
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def comma_advice(text: str) -> str | None:
    """What to write for a number with a comma. Where it has two readings, both are named.

    >>> comma_advice("500,000/s")
    'its comma may mark thousands or decimals; write 500000 or 500.000'
    >>> comma_advice("1,500,000"), comma_advice("0,125")
    ('write 1500000, without commas', 'write decimals with a point')
    """
    grouped = re.search(r"(?<![\d.])[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d+)?(?!\d)", text[:500])
    if not grouped:
        return "write decimals with a point" if re.search(r"\d,\d", text) else None
    digits, decimal = grouped[0].replace(",", ""), grouped[0].replace(",", ".")
    if decimal.count(".") > 1:
        return f"write {digits}, without commas"
    return f"its comma may mark thousands or decimals; write {digits} or {decimal}"


def amount(given: object, dimension: int = PLAIN, scale: Units = NO_UNITS) -> Value:
    """A number that is not negative, or arithmetic on names. Text may have a unit.

    >>> amount("1/3"), amount(" 2e-1 "), amount("1 - p"), amount("900/h", RATE, Units("s"))
    (Fraction(1, 3), 0.2, 1 - p, 0.25)
    """
    if not isinstance(given, str):
        return _number(given)
    if _DECIMAL.fullmatch(given) and not scale.bare:
        return _number(float(given))
    text = _as_sum(given, scale) if dimension == TIME else given
    value, found = _Arithmetic(text, dimension, scale).read()
    if found is not None and found != dimension:
        wanted = _DIMENSIONS.get(dimension, f"a time to the power {dimension}")
        instead = _DIMENSIONS.get(found, f"a time to the power {found}")
        raise InputError(f"expected {wanted}, but {shown(given)} is {instead}")
    if not is_number(value):
        if value.is_negative or all(c < 0 for c in value.as_coefficients_dict().values()):
            raise InputError(f"must not be negative, but is {value}")
    else:
        value = _number(value)
    if found is None and scale.bare:
        return plain(exact(value) * scale.size(scale.bare) ** dimension)
    return value if found is None else plain(value)


def _as_sum(given: str, scale: Units) -> str:
    """A time in several units, as a sum.

    >>> _as_sum("1:02:30", Units("s")), _as_sum("1 min 30 s", Units("s"))
    ('1 h + 02 min + 30 s', '1 min + 30 s')
    """
    text, parts = narrow(given).strip()[:200], []
    if clock := CLOCK.fullmatch(text):
        if clock[1] is None and "." not in text:
            raise InputError(
                f"{shown(text)} is ambiguous, as it may be minutes and seconds or hours and "
                f"minutes; write 0:{text.zfill(5)} or {text}:00"
            )
        parts = [(clock[1] or "0", "h"), (clock[2], "min"), (clock[3], "s")]
    elif DURATION.fullmatch(text):
        parts = re.findall(r"([\d.,]+)\s*([^\W\d]+)", text)
    if not parts or not all(units.named(unit) for _, unit in parts):
        return given
    if scale.model is None:
        raise InputError(units.missing(shown(text)))
    return " + ".join(f"{number} {unit}" for number, unit in parts)


def share(given: object) -> Value:
    """A chance or a load, which may be written as a percentage."""
    if isinstance(given, str) and (text := narrow(given).strip()).endswith("%"):
        return plain(exact(amount(text[:-1])) / 100)
    return amount(given)


def _number(given: object) -> Value:
    if isinstance(given, bool) or not isinstance(given, Real):
        raise InputError(f"expected a number, not {shown(given)}")
    number: Value = given
    if not isinstance(given, float | Rational):
        number = float(str(given))  # NumPy's float32 0.1 means 0.1, as it prints
    if number != number:
        raise InputError("must be a finite number, not NaN")
    if abs(number) == inf:
        raise InputError(f"must be a finite number, not {number}")
    if number and not SMALLEST <= abs(number) <= LARGEST:
        raise InputError(f"is past the limit: sizes run from {SMALLEST:g} to {LARGEST:g}")
    if number < 0:
        raise InputError(f"must not be negative, but is {shown(given)}")
    if isinstance(given, Rational) and number % 1:
        return Fraction(int(number.numerator), int(number.denominator))
    return abs(float(number))


def whole(given: object, lowest: int, highest: int) -> int:
    number = amount(given)
    if not is_number(number) or number != int(number) or number < lowest:
        raise InputError(f"must be a whole number from {lowest} up, not {shown(given)}")
    if number > highest:
        raise InputError(f"{int(number)} is past the limit of {highest}")
    return int(number)


class _Quantity(NamedTuple):
    value: Value
    dimension: int | None = None
    """None as long as no unit is written."""


class _Arithmetic:
    """Sums, products, quotients and small powers of numbers and names, by recursive descent.

    A word such as h is a unit only in a model that has a unit, and there only in "2 h" and
    "900/h": after a value, or as a divisor. Elsewhere it is a name.
    A rate may also be written "600 veh/h" or "2 kHz".
    """

    def __init__(self, text: str, expected: int, scale: Units) -> None:
        self.text, self.expected, self.scale = narrow(text).strip(), expected, scale
        self.tokens = _TOKEN.findall(self.text)[::-1]

    def read(self) -> _Quantity:
        if re.fullmatch(rf"[-+]?(?:{_NUMBER}|{'|'.join(_NOT_FINITE)})", self.text.lower()):
            return _Quantity(float(self.text))
        if self.text.lower() == "n/a":
            raise self._unreadable()
        if len(self.tokens) > 2 * MOST_OPERATORS or self.text.count("(") > 10:
            raise InputError(f"{shown(self.text)} is past the limit of {MOST_OPERATORS} operations")
        value, dimension = self._sum()
        if self.tokens:
            raise self._unreadable()
        if not is_number(value) and value.is_Rational:
            value = Fraction(value.p, value.q)
        return _Quantity(value, dimension)

    def _sum(self) -> _Quantity:
        total, dimensions = 0, set()
        sign: str | None = self._take("-") or "+"
        while sign:
            value, dimension = self._product()
            total = total + value if sign == "+" else total - value
            dimensions.add(dimension)
            sign = self._take("+", "-")
        if len(dimensions) > 1:
            raise InputError(f"{shown(self.text)}: give each term of a sum a unit of one kind")
        return _Quantity(total, dimensions.pop())

    def _product(self) -> _Quantity:
        value, dimension = self._factor()
        while operator := self._take("*", "/", "per") or self._per():
            divides = operator != "*"
            may_be_unit = operator == "per" or (divides and self.scale.model)
            factor, power = (may_be_unit and self._unit()) or self._factor()
            if operator == "per" and power is None:
                raise self._unreadable()
            if divides and (factor if is_number(factor) else factor.expand()) == 0:
                raise InputError(f"{shown(self.text)} divides by zero")
            value = value / factor if divides else value * factor
            if power is not None:
                dimension = (dimension or 0) + (-power if divides else power)
        return _Quantity(value, dimension)

    def _per(self) -> str | None:
        """Reads "veh/" as "per", and "kHz" as "per ms"."""
        word = self.tokens[-1] if self.tokens else ""
        if unit := units.frequency(word):
            self.tokens[-1] = unit
            return "per"
        is_noun = len(word) > 1 and word.isalpha() and units.counts_customers(word)
        if is_noun and self.tokens[-2:-1] in (["/"], ["per"]):
            del self.tokens[-2:]
            return "per"
        return None

    def _factor(self) -> _Quantity:
        if self._take("("):
            value, dimension = self._sum()
            if not self._take(")"):
                raise self._unreadable()
            if self._take("^", "**"):
                raise InputError(f"{shown(self.text)}: write a power of a bracket as a product")
        else:
            value, dimension = self._power(), None
        if dimension is None and (unit := self._unit()):
            return _Quantity(value * unit.value, TIME)
        return _Quantity(value, dimension)

    def _power(self) -> Value:
        word = self.tokens.pop() if self.tokens else ""
        if re.fullmatch(_NUMBER, word) or word.lower() in _NOT_FINITE:
            value = exact(_number(float(word)))
        elif re.fullmatch(NAME, word) and word.isidentifier() and len(word) <= 40:
            from sympy import Symbol  # only a model with names waits for SymPy

            value = Symbol(word)
        else:
            raise self._unreadable()
        if self._take("^", "**"):
            with place("a power"):
                return value ** whole(self.tokens.pop() if self.tokens else "", 0, HIGHEST_POWER)
        return value

    def _unit(self) -> _Quantity | None:
        unit = units.named(self.tokens[-1]) if self.tokens else None
        if unit is None:
            return None
        if self.scale.model is None and self.expected == PLAIN:
            raise InputError(f"expected a plain number, but {shown(self.text)} has a unit")
        if self.scale.model is None:
            raise InputError(units.missing(shown(self.text)))
        self.tokens.pop()
        return _Quantity(self.scale.size(unit), TIME)

    def _take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def _unreadable(self) -> InputError:
        advice = ""
        data = re.search(rf"[\d)]\s*{units.DATA}\b", self.text)
        if data and self.expected == TIME:
            advice = (
                "; it is a time, not a size: write the bytes times the time of a byte, "
                "as in 15000*8 ns for 15000 bytes at 1 Gbit/s"
            )
        elif data and self.expected == RATE:
            advice = "; a rate counts customers, not bits or bytes: divide by the size of one"
        elif commas := comma_advice(self.text):
            advice = f"; {commas}"
        elif re.search(r"\d[\s']\d", self.text):
            advice = "; write its digits without gaps"
        elif self.scale.model and re.search(r"\d\s*[^\W\d]", self.text):
            advice = f"; the units are {', '.join(units.SECONDS)}, and a rate is written 900/h"
        return InputError(f"cannot read {shown(self.text)} as a number{advice}")
