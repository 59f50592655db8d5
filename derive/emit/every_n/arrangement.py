"""A formula for every N, arranged for a reader: factored, and with each sum in one term."""

from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

from sympy.polys.rings import PolyElement

from derive.algebra.polynomial import Monomial
from derive.emit.notation import Factor, Notation, whole, with_sign
from derive.symbolic.symmetric.every_n import letters
from derive.symbolic.symmetric.every_n.letters import SUM_GROWTH, CoefficientInN, Formula

VARIABLES = ("N", "rho", "load")
"""Of a coefficient."""

MOST_UNGROUPED = 4
"""A longer polynomial is grouped by the powers of N."""

TERMS_ON_A_LINE = 12
"""In a polynomial that fits on a line."""


class ArrangedTerm(NamedTuple):
    """sign · top/bottom · variables, times the sum of the terms in its bracket, if it has any."""

    sign: int
    top: list[Factor]
    bottom: list[Factor]
    variables: Monomial
    bracket: tuple["ArrangedTerm", ...] = ()


def arranged(formula: Formula, notation: Notation) -> list[ArrangedTerm]:
    terms, result = letters.terms(formula), []
    for open_sum, keys in groupby(terms, key=_sum_in):
        group = {key[len(open_sum) :]: terms[key] for key in keys}
        if not open_sum or len(group) == 1:
            for key, coefficient in group.items():
                result += [_term(part, open_sum + key, notation) for part in _parts(coefficient)]
            continue
        leader = _leader(group)
        front = group[leader]
        inside = [
            _term(group[key] / front, key, notation) for key in dict.fromkeys([leader, *group])
        ]
        result.append(_term(front, open_sum, notation)._replace(bracket=tuple(inside)))
    return result


def _parts(coefficient: CoefficientInN) -> list[CoefficientInN]:
    """The coefficient itself; or, if it is too long for a line, its low and high powers of N."""
    top, field = coefficient.numer, coefficient.field
    if max((len(factor) for factor, _ in top.factor_list()[1]), default=0) <= TERMS_ON_A_LINE:
        return [coefficient]
    low = top.ring({powers: c for powers, c in top.terms() if 2 * powers[0] < top.degree(0)})
    return [field(part) / coefficient.denom for part in (low, top - low)]


def _leader(group: Mapping[Monomial, CoefficientInN]) -> Monomial:
    """Whose coefficient goes before the bracket: the simplest of those with the highest moment."""
    highest = next(iter(group))[0]
    candidates = [key for key in group if key[0] == highest]
    return min(candidates, key=lambda key: sum(group[key].denom.degrees()))


def _sum_in(key: Monomial) -> Monomial:
    return tuple(pair for pair in key if pair[0] in SUM_GROWTH)


def _term(coefficient: CoefficientInN, variables: Monomial, notation: Notation) -> ArrangedTerm:
    top_sign, top = _spelled_factors(coefficient.numer, notation)
    bottom_sign, bottom = _spelled_factors(coefficient.denom, notation)
    variables = tuple(sorted(variables, key=lambda pair: _place(pair[0])))
    if bottom and not any(factor.is_sum for factor in top):  # V/2, and not 1/2·V
        top += [Factor(notation.letter(*pair)) for pair in variables]
        variables = ()
    return ArrangedTerm(top_sign * bottom_sign, top, bottom, variables)


def _place(name: str) -> int:
    """Of a variable in a product: a sum comes first, and then the moments of a service."""
    if name in SUM_GROWTH:
        return 0
    return 1 if name.startswith("beta") else 2


def _spelled_factors(polynomial: PolyElement, notation: Notation) -> tuple[int, list[Factor]]:
    """The sign and the factors: a number, then letters, then sums from the shortest up."""
    constant, irreducible = letters.factors(polynomial)
    factors = whole(abs(constant))
    for factor, exponent in sorted(irreducible, key=lambda pair: _size(pair[0])):
        factors.append(Factor(_spelled_sum(factor, notation), exponent, is_sum=len(factor) > 1))
    return (-1 if constant < 0 else 1), factors


def _size(polynomial: PolyElement) -> tuple[int, ...]:
    in_n, *in_load = polynomial.degrees()
    if len(polynomial) == 1:
        return 1, -in_n
    return len(polynomial), in_n, *in_load, *(abs(c) for c, _ in _with_named_variables(polynomial))


def _with_named_variables(polynomial: PolyElement) -> list[tuple[int, Monomial]]:
    ordered = letters.ascending(polynomial)
    return [(int(c), tuple(zip(VARIABLES, powers, strict=True))) for powers, c in ordered]


def _spelled_sum(polynomial: PolyElement, notation: Notation) -> str:
    degree = polynomial.degree(0)  # in N
    if len(polynomial) <= MOST_UNGROUPED or degree == 0:
        return notation.polynomial(_with_named_variables(polynomial))
    queues, parts = polynomial.ring.gens[0], []
    for power in range(degree + 1):
        if part := polynomial.coeff_wrt(0, power) * queues**power:
            sign, factors = _spelled_factors(part, notation)
            parts.append(with_sign(sign, notation.product(factors, stands_alone=sign > 0)))
    parts.sort(key=lambda text: text.startswith("-"))
    return " ".join(parts).removeprefix("+ ")
