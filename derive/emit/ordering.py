"""SymPy's printers, with the terms and factors in an order of our own.

SymPy's order changes from one release to the next, and generated files must not.
"""

from collections.abc import Mapping

from sympy import Add, Expr, Integer, Mul, Rational, Symbol
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

Key = tuple[object, ...]


def terms(expression: Expr) -> list[Expr]:
    """Those that are added, then those that are subtracted; each from the lowest degree up."""
    return sorted(Add.make_args(expression), key=_term_key)


def quotient(term: Expr) -> tuple[bool, list[Expr], list[Expr]]:
    """Whether a term is negative, and the factors above and below its bar.

    A number comes first, then the letters by name, and then sums from the shortest up.
    """
    number, rest = term.as_coeff_Mul(rational=True)
    top, bottom = ([Integer(n)] if n != 1 else [] for n in (abs(number.p), number.q))
    for factor in sorted(Mul.make_args(rest), key=_factor_key) if rest != 1 else ():
        base, exponent = factor.as_base_exp()
        if exponent.is_negative:
            bottom.append(base**-exponent)
        else:
            top.append(factor)
    return bool(number < 0), top, bottom


def _term_key(term: Expr) -> Key:
    number, rest = term.as_coeff_Mul(rational=True)
    factors = Mul.make_args(rest) if rest != 1 else ()
    degree = sum(abs(factor.as_base_exp()[1]) for factor in factors)
    return bool(number < 0), degree, sorted(map(_factor_key, factors)), abs(number)


def _factor_key(factor: Expr) -> Key:
    base, exponent = factor.as_base_exp()
    if base.is_Add:
        return 1, len(base.args), sorted(map(_term_key, base.args)), exponent
    return 0, 0, str(base), -exponent


def _signed(texts: list[str]) -> str:
    first, *others = texts
    return first + "".join(f" - {x[1:].lstrip()}" if x[0] == "-" else f" + {x}" for x in others)


class PlainPrinter(StrPrinter):
    """As Python reads it."""

    def _print_Add(self, expression: Expr, order: object = None) -> str:
        return _signed([self._print(term) for term in terms(expression)])

    def _print_Mul(self, expression: Expr) -> str:
        is_negative, top, bottom = quotient(expression)
        above, below = ("*".join(map(self._factor, side)) for side in (top, bottom))
        text = ("-" if is_negative else "") + (above or "1")
        if not bottom:
            return text
        return f"{text}/{below}" if len(bottom) == 1 else f"{text}/({below})"

    def _factor(self, factor: Expr) -> str:
        return f"({self._print(factor)})" if factor.is_Add else str(self._print(factor))


class MathPrinter(LatexPrinter):
    """With plain brackets, inside which TeX may break a line."""

    def __init__(self, letters: Mapping[Symbol, str]) -> None:
        super().__init__({"symbol_names": dict(letters)})

    def product(self, factors: list[Expr]) -> str:
        return r"\,".join(map(self._factor, factors)) or "1"

    def _print_Add(self, expression: Expr, order: object = None) -> str:
        return _signed([self._print(term) for term in terms(expression)])

    def _print_Mul(self, expression: Expr) -> str:
        is_negative, top, bottom = quotient(expression)
        sign = "- " if is_negative else ""
        if not bottom:
            return sign + self.product(top)
        above, below = (
            self._print(side[0]) if len(side) == 1 else self.product(side) for side in (top, bottom)
        )
        return rf"{sign}\frac{{{above}}}{{{below}}}"

    def _print_Pow(self, expression: Expr) -> str:
        base, exponent = expression.as_base_exp()
        if exponent.is_negative:
            return self._print_Mul(expression)
        if base.is_Add and isinstance(exponent, Rational):
            return f"{self._factor(base)}^{{{exponent}}}"
        return str(super()._print_Pow(expression))

    def _factor(self, factor: Expr) -> str:
        return f"({self._print(factor)})" if factor.is_Add else str(self._print(factor))
