"""Sums, products and fractions, spelled in LaTeX or in Python."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from derive.algebra.polynomial import Monomial
from derive.emit import typeset


class Factor(NamedTuple):
    """A power of something that is spelled already. A sum needs brackets in a product."""

    text: str
    exponent: int = 1
    is_sum: bool = False


class Notation(ABC):
    @abstractmethod
    def letter(self, name: str, exponent: int = 1) -> str:
        """A power of a variable of the symmetric formulas, such as rho, beta2 or V3."""

    @abstractmethod
    def power(self, base: str, exponent: int) -> str: ...

    @abstractmethod
    def side_by_side(self, factors: Iterable[str]) -> str:
        """The product of the factors of a coefficient."""

    @abstractmethod
    def spaced(self, factors: Iterable[str]) -> str:
        """The product of a coefficient and variables."""

    @abstractmethod
    def fraction(self, top: Sequence[Factor], bottom: Sequence[Factor]) -> str: ...

    def product(self, factors: Sequence[Factor], stands_alone: bool = False) -> str:
        """A single sum that stands alone, as in a numerator of LaTeX, needs no brackets."""
        if stands_alone and len(factors) == 1 and factors[0].exponent == 1:
            return factors[0].text
        powers = []
        for text, exponent, is_sum in factors:
            powers.append(self.power(self.bracketed(text) if is_sum else text, exponent))
        return self.side_by_side(powers) or "1"

    def bracketed(self, text: str) -> str:
        return f"({text})"

    def term(self, top: Sequence[Factor], bottom: Sequence[Factor], variables: Monomial) -> str:
        """top/bottom times the variables, without a sign."""
        parts = [self.letter(name, exponent) for name, exponent in variables]
        if bottom:
            parts.insert(0, self.fraction(top, bottom))
        elif top or not parts:
            parts.insert(0, self.product(top))
        return self.spaced(parts)

    def polynomial(self, terms: Iterable[tuple[int, Monomial]]) -> str:
        r"""A sum of whole multiples of monomials, in the order given.

        >>> terms = [(1, ()), (-1, (("rho", 1),)), (3, (("N", 1), ("rho", 3)))]
        >>> print(LATEX.polynomial(terms), "or", PYTHON.polynomial(terms))
        1 - \rho + 3N\rho^{3} or 1 - rho + 3*N*rho**3
        """
        signed = []
        for multiple, variables in terms:
            parts = [self.letter(name, exponent) for name, exponent in variables if exponent]
            if abs(multiple) != 1 or not parts:
                parts.insert(0, str(abs(multiple)))
            if multiple:
                signed.append(with_sign(multiple, self.side_by_side(parts)))
        return " ".join(signed).removeprefix("+ ")


class Latex(Notation):
    """The notation of Kudoh, Takagi and Hashida."""

    def letter(self, name: str, exponent: int = 1) -> str:
        if name == "var":
            return self.power(r"\delta", 2 * exponent)
        head = name.rstrip("0123456789")
        order = name.removeprefix(head)
        if not order:
            return self.power({"rho": r"\rho", "load": r"\bar\rho"}.get(name, name), exponent)
        if head in ("beta", "r"):
            moment = rf"\lambda b^{{({order})}}" if head == "beta" else f"r^{{({order})}}"
            return moment if exponent == 1 else self.power(f"({moment})", exponent)
        return self.power(f"{'G' if head == 'g' else head}_{{{order}}}", exponent)

    def power(self, base: str, exponent: int) -> str:
        return typeset.power(base, exponent)

    def side_by_side(self, factors: Iterable[str]) -> str:
        r"""A space ends a command where a letter would otherwise run into its name.

        >>> print(LATEX.side_by_side(["2", r"\rho", "P_{4}", "(1 - x)"]))
        2\rho P_{4}(1 - x)
        """
        text = ""
        for factor in factors:
            if factor[:1].isalpha() and re.search(r"\\[a-zA-Z]+$", text):
                text += " "
            text += factor
        return text

    def spaced(self, factors: Iterable[str]) -> str:
        return r"\,".join(factors)

    def bracketed(self, text: str) -> str:
        return f"[{text}]" if "(" in text else f"({text})"

    def fraction(self, top: Sequence[Factor], bottom: Sequence[Factor]) -> str:
        above, below = (self.product(side, stands_alone=True) for side in (top, bottom))
        return rf"\frac{{{above}}}{{{below}}}"

    def width(self, top: Sequence[Factor], bottom: Sequence[Factor], variables: Monomial) -> float:
        """Of a `term` with its sign, in digits."""
        sides = (typeset.width(self.product(side, stands_alone=True)) for side in (top, bottom))
        return max(sides) + typeset.width(self.term([], [], variables)) + 5


class Python(Notation):
    """Expressions that Python can evaluate, with the arguments of the generated functions."""

    def letter(self, name: str, exponent: int = 1) -> str:
        if name.startswith("beta"):
            work = f"lam*b{name.removeprefix('beta')}"
            return work if exponent == 1 else self.power(f"({work})", exponent)
        return self.power(name.upper() if re.fullmatch(r"g\d+", name) else name, exponent)

    def power(self, base: str, exponent: int) -> str:
        return base if exponent == 1 else f"{base}**{exponent}"

    def side_by_side(self, factors: Iterable[str]) -> str:
        return "*".join(factors)

    def spaced(self, factors: Iterable[str]) -> str:
        return " * ".join(factors)

    def fraction(self, top: Sequence[Factor], bottom: Sequence[Factor]) -> str:
        below = self.product(bottom)
        return f"{self.product(top)}/" + (below if len(bottom) == 1 else f"({below})")


LATEX, PYTHON = Latex(), Python()


def with_sign(sign: int, text: str) -> str:
    return f"{'-' if sign < 0 else '+'} {text}"


def whole(number: int) -> list[Factor]:
    """A positive whole number as the first factors of a product: none for 1."""
    return [] if number == 1 else [Factor(str(number))]


def wrapped(expression: str, indent: int, width: int = 100) -> list[str]:
    """Indented lines of a Python expression. A line that continues it starts with an operator."""
    lines: list[str] = []
    for piece in _pieces(expression, width - indent - 4):
        if lines and len(lines[-1]) + len(piece) <= width:
            lines[-1] += piece
        else:
            lines.append(" " * (indent + 4 if lines else indent) + piece.lstrip())
    return lines


def _pieces(expression: str, room: int) -> list[str]:
    """Cut before operators, inside as few brackets as leaves every piece short enough."""
    operators = re.finditer(r" [-+*] |(?<=[)\w])[*/](?=\()", expression)
    places = [match.start() for match in operators if match.start() > 0]
    if len(expression) <= room or not places:
        return [expression]

    def rank(place: int) -> tuple[int, bool]:
        depth = expression.count("(", 0, place) - expression.count(")", 0, place)
        return depth, expression[place] == "*"  # a numerator stays whole if it can

    outermost = min(map(rank, places))
    cuts = [0, *(place for place in places if rank(place) == outermost), len(expression)]
    return [piece for a, b in pairwise(cuts) for piece in _pieces(expression[a:b], room)]
