"""What a derivation of a model gives to the check, the emitters and the user."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import prod

from flint import fmpq
from sympy import Expr, Rational, Symbol

from derive.model.system import System
from derive.symbolic.general.domain import Domain, Point
from derive.symbolic.general.integrals import describe
from derive.symbolic.general.parts import Integral, Long, Part


@dataclass(frozen=True)
class Result:
    """`waits` has E[W], E[W²], … for each queue. All expressions are in `names` and `parts`.

    `places` says where the model first uses each name. `example` is a point that was checked.
    """

    system: System
    names: list[Symbol]
    parts: dict[Symbol, Part]
    load: Expr
    waits: list[list[Expr]]
    domain: Domain
    notes: list[str]
    places: dict[str, str]
    example: Point

    @property
    def moments(self) -> int:
        return max(map(len, self.waits))

    @property
    def integrals(self) -> dict[Symbol, Integral]:
        return {x: p.value for x, p in self.parts.items() if isinstance(p.value, Integral)}

    @property
    def definitions(self) -> dict[Symbol, str]:
        """Of the integrals, in plain text."""
        queues = self.system.queues
        return {x: describe(j, queues[j.queue].name) for x, j in self.integrals.items()}

    def at(self, point: Point) -> Callable[[Expr], Expr]:
        """Exact values, given a rational number for every name and integral."""
        values = dict(point)
        for symbol, part in self.parts.items():
            if isinstance(part.value, Long):
                values[symbol] = _value(part.value, values)
            elif not isinstance(part.value, Integral):
                values[symbol] = part.value.xreplace(values)
        return lambda expression: expression.xreplace(values)


def written_out(expression: Expr, parts: Mapping[Symbol, Part]) -> Expr:
    """In the user's names and the integrals alone."""
    meanings: dict[Symbol, Expr] = {}

    def meaning(value: Expr) -> Expr:
        for x in value.free_symbols & parts.keys() - meanings.keys():
            if not isinstance(inner := parts[x].value, Integral):
                meanings[x] = meaning(inner.as_expr())
        return value.xreplace(meanings)

    return meaning(expression)


def _value(long: Long, values: Point) -> Expr:
    at = [fmpq(values[x].p, values[x].q) for x in long.variables]
    terms = (prod(map(pow, at, key), start=fmpq(c)) for key, c in long.terms.items())
    total = sum(terms, fmpq()) / long.divisor
    return Rational.from_coprime_ints(int(total.p), int(total.q))
