"""The text of a LaTeX fragment, and of a sheet that holds several."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from derive.algebra.factoring import Coefficients, Factored
from derive.algebra.polynomial import Monomial
from derive.emit import typeset
from derive.emit.notation import LATEX, Factor, with_sign
from derive.emit.render import render
from derive.emit.symmetric.measures import (
    Coefficient,
    Derivation,
    MomentFormula,
    brackets_last,
    in_rho,
    sides,
)
from derive.symbolic.symmetric.shape import family

LARGEST_PRINTED = 60
"""A formula with a coefficient of higher degree would fill pages, so only its shape is printed."""

LOADS_FOR_COEFFICIENTS = (0.0, 0.25, 0.5, 0.75, 1.0)
"""The total loads at which the coefficients of a shape are tabulated."""

FEW_TERMS = 6
"""A formula with more sets its families of terms apart."""


class Display(NamedTuple):
    """A formula: the lines of each family of its terms."""

    order: int
    central: bool
    families: list[list[str]]


class Tabulated(NamedTuple):
    """A coefficient that is too long to print, with its values at the LOADS_FOR_COEFFICIENTS."""

    name: str
    degree: int
    row: list[str]


class OneNSection(NamedTuple):
    """All that is printed for one system."""

    derivation: Derivation
    formulas: list[Display]
    polynomials: dict[str, str]
    tabulated: list[Tabulated]
    loads: tuple[float, ...] = LOADS_FOR_COEFFICIENTS


def fragment(derivation: Derivation) -> str:
    return render("symmetric.tex.jinja", derivation.command, system=_section(derivation))


def sheet(derivations: Sequence[Derivation], command: str) -> str:
    return render("sheet.tex.jinja", command, systems=list(map(_section, derivations)))


def _section(derivation: Derivation) -> OneNSection:
    queues = derivation.queues
    measures = [m for m in derivation.measures if not (m.central and m.order > 2)]
    printed = [m for m in measures if m.degree <= LARGEST_PRINTED]
    names = _names([c.with_pole(queues) for m in printed for c in m.terms.values()])
    tabulated: list[Tabulated] = []

    def term(measure: MomentFormula, key: Monomial) -> tuple[str, float]:
        """With its sign, and its width."""
        coefficient, sign = measure.terms[key], 1
        if measure.degree <= LARGEST_PRINTED:
            top, bottom = sides(coefficient.with_pole(queues), LATEX, names)
            sign = coefficient.smooth.constant.numerator
        else:
            tabulated.append(_tabulated(coefficient, len(tabulated) + 1))
            top, bottom = [Factor(tabulated[-1].name)], []
            idle = Factor(in_rho((1, -queues), LATEX), abs(coefficient.pole), is_sum=True)
            if coefficient.pole:
                (bottom if coefficient.pole > 0 else top).append(idle)
        parts = top, bottom, brackets_last(key)
        return with_sign(sign, LATEX.term(*parts)), LATEX.width(*parts)

    formulas = []
    for measure in measures:
        groups = [list(measure.terms)]
        if len(measure.terms) > FEW_TERMS:
            groups = [list(keys) for _, keys in groupby(measure.terms, family)]
        families = [typeset.filled(term(measure, key) for key in keys) for keys in groups]
        families[0][0] = families[0][0].removeprefix("+ ")
        formulas.append(Display(measure.order, measure.central, families))
    polynomials = {name: in_rho(factor, LATEX) for factor, name in names.items()}
    return OneNSection(derivation, formulas, polynomials, tabulated)


def _tabulated(coefficient: Coefficient, number: int) -> Tabulated:
    values = (
        sum(c * (2 * load - 1) ** k for k, c in enumerate(coefficient.fit))
        for load in LOADS_FOR_COEFFICIENTS
    )
    return Tabulated(f"A_{{{number}}}", coefficient.degree, list(map(_number, values)))


def _names(coefficients: list[Factored]) -> Mapping[Coefficients, str]:
    """Names for the longest factors: as few as leave every fraction narrow enough for a line."""
    widths = {f: typeset.width(in_rho(f, LATEX)) for c in coefficients for f in c.powers}
    names: dict[Coefficients, str] = {}
    for longest in (40, 28, 20, 12, 0):
        long = [factor for factor, width in widths.items() if width > longest]
        names = {factor: f"P_{{{k}}}" for k, factor in enumerate(long, start=1)}
        products = (side for c in coefficients for side in sides(c, LATEX, names))
        texts = (LATEX.product(factors, stands_alone=True) for factors in products)
        if max(map(typeset.width, texts), default=0) <= typeset.LINE:
            break
    return names


def _number(value: float) -> str:
    rounded = round(value, 12) + 0.0  # adding zero turns −0 into 0
    digits, _, exponent = f"{rounded:.5g}".partition("e")
    return rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits
