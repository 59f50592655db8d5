"""The named common parts of a formula. The solver sees few variables, and the page short terms."""

from collections.abc import Iterable
from dataclasses import dataclass

from sympy import Add, Expr, Mul, Rational, Symbol, factor, sign

LONGEST_NUMBER = 10**18


@dataclass(frozen=True)
class Long:
    """A polynomial with integer coefficients, by powers of its variables, over a divisor."""

    variables: tuple[Symbol, ...]
    terms: dict[tuple[int, ...], int]
    divisor: int = 1

    def as_expr(self) -> Expr:
        return Add(
            *(
                Mul(Rational(c, self.divisor), *map(pow, self.variables, key))
                for key, c in self.terms.items()
            )
        )

    @property
    def free_symbols(self) -> set[Symbol]:
        return set(self.variables)


@dataclass(frozen=True)
class Integral:
    """A mean over the job sizes of a queue that has no closed form. The user supplies its value.

    The integrand is in the symbols of `derive.symbolic.general.integrals`.
    """

    queue: int
    integrand: Expr

    @property
    def is_renewal(self) -> bool:
        """Whether it is the ∫m² of an exhaustive PS queue, which is no mean over a job's size."""
        return self.integrand.is_Symbol and self.integrand.name == "m"

    @property
    def free_symbols(self) -> set[Symbol]:
        return set()


@dataclass(frozen=True)
class Part:
    value: Expr | Long | Integral
    letter: str
    index: tuple[int, ...]


class Parts:
    """Definitions in order: each uses only the user's names and earlier parts."""

    def __init__(self, names: Iterable[str]) -> None:
        self.defined: dict[Symbol, Part] = {}
        self.plain: set[Symbol] = set()
        """The user's names that the solver works in directly."""
        self._taken = set(names)
        self._known: dict[Expr, Expr] = {}
        self._constants: dict[Rational, Expr] = {}

    def define(self, value: Expr | Long | Integral, letter: str, *index: int) -> Symbol:
        value = self.abbreviated(value) if isinstance(value, Expr) else value
        name = "_".join(map(str, (letter, *index)))
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        self.defined[Symbol(name)] = Part(value, letter, index)
        return Symbol(name)

    def numbered(self, value: Expr | Long | Integral, letter: str) -> Symbol:
        count = sum(part.letter == letter for part in self.defined.values())
        return self.define(value, letter, count + 1)

    def abbreviated(self, value: Expr) -> Expr:
        """With a name for each number that is too long for a line, or for a float."""
        long = sorted(x for x in value.atoms(Rational) if max(abs(x.p), x.q) > LONGEST_NUMBER)
        for x in long:
            if x not in self._constants:
                self._constants[x] = sign(x) * self.numbered(Long((), {(): abs(x.p)}, x.q), "C")
        return value.xreplace(self._constants) if long else value

    def once(self, value: Expr, letter: str, *index: int) -> Expr:
        """A name for the value, which is the earlier one if it has one."""
        if value not in self._known:
            self._known[value] = self.define(value, letter, *index)
        return self._known[value]

    def short(self, value: Expr, letter: str, *index: int) -> Expr:
        """The value itself if it is simple, or else a multiple of one part."""
        number, rest = split(value)
        if rest.is_Symbol or rest.free_symbols <= self.plain:
            return number * rest
        if rest not in self._known:
            self._known[rest] = self.define(number * rest, letter, *index) / number
        return number * self._known[rest]

    def total(self, value: Expr, letter: str, *index: int) -> Expr:
        """A name for a sum."""
        return self.once(value, letter, *index) if value.is_Add else value

    def used(self, formulas: Iterable[Expr]) -> dict[Symbol, Part]:
        needed = set().union(*(formula.free_symbols for formula in formulas))
        for symbol, part in reversed(self.defined.items()):
            if symbol in needed:
                needed |= part.value.free_symbols
        return {symbol: part for symbol, part in self.defined.items() if symbol in needed}


def split(value: Expr) -> tuple[Expr, Expr]:
    """A number and the rest, which is factored if it has few enough names."""
    return (factor(value) if len(value.free_symbols) <= 5 else value).as_coeff_Mul()
