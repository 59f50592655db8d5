"""The named common parts of a formula. The solver sees few variables, and the page short terms."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sympy import Expr, Integer, Symbol, factor


@dataclass(frozen=True)
class Long:
    """A polynomial with integer coefficients, by powers of its variables."""

    variables: tuple[Symbol, ...]
    terms: dict[tuple[int, ...], int]

    def as_expr(self) -> Expr:
        from sympy import Add, Mul

        products = (
            Mul(Integer(c), *map(pow, self.variables, key)) for key, c in self.terms.items()
        )
        return Add(*products)

    @property
    def free_symbols(self) -> set[Symbol]:
        return set(self.variables)


@dataclass(frozen=True)
class Part:
    """`value` is None for an integral that has no closed form, and that the user supplies."""

    value: Expr | Long | None
    letter: str
    index: tuple[int, ...]
    meaning: str = ""


class Parts:
    """Definitions in order: each uses only the user's names and earlier parts."""

    def __init__(self, names: Iterable[str]) -> None:
        self.defined: dict[Symbol, Part] = {}
        self.plain: set[Symbol] = set()
        """The user's names that the solver works in directly."""
        self._taken, self._known = set(names), dict[Expr, Symbol]()

    def define(self, value: Any, letter: str, *index: int, meaning: str = "") -> Symbol:
        name = "_".join(map(str, (letter, *index)))
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        self.defined[Symbol(name)] = Part(value, letter, index, meaning)
        return Symbol(name)

    def short(self, value: Expr, letter: str, *index: int) -> Expr:
        """The value itself if it is simple, or else a multiple of one part."""
        number, rest = factor(value).as_coeff_Mul()
        if rest.is_Symbol or rest.free_symbols <= self.plain:
            return number * rest
        if rest not in self._known:
            self._known[rest] = self.define(number * rest, letter, *index) / number
        return number * self._known[rest]

    def total(self, value: Expr, letter: str, *index: int, meaning: str = "") -> Expr:
        """A name for a sum, for display."""
        return self.define(value, letter, *index, meaning=meaning) if value.is_Add else value

    def used(self, formulas: Iterable[Expr]) -> dict[Symbol, Part]:
        needed = set().union(*(formula.free_symbols for formula in formulas))
        for symbol, part in reversed(self.defined.items()):
            if symbol in needed and part.value is not None:
                needed |= part.value.free_symbols
        return {symbol: part for symbol, part in self.defined.items() if symbol in needed}
