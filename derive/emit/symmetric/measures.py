"""What is emitted for a system, prepared once for both languages."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from flint import fmpq, fmpz_poly

from derive.algebra.factoring import Factored, Factorizer, divide_out
from derive.algebra.fitting import fit
from derive.algebra.polynomial import Monomial, Polynomial
from derive.algebra.rational import RationalFunction
from derive.symbolic.symmetric.formulas import Formulas
from derive.symbolic.symmetric.request import Request

ORDINALS = (
    "first",
    "second",
    "third",
    "fourth",
    "fifth",
    "sixth",
    "seventh",
    "eighth",
    "ninth",
    "tenth",
)


class Coefficient(NamedTuple):
    """smooth(ρ)/(1 − Nρ)^pole. `fit` is the smooth part as a polynomial in 2Nρ − 1."""

    smooth: Factored
    pole: int
    degree: int
    fit: list[float]


@dataclass(frozen=True)
class Measure:
    """A raw or central moment of the wait."""

    order: int
    central: bool
    terms: dict[Monomial, Coefficient]

    @property
    def name(self) -> str:
        return moment_name(self.order, self.central)


def moment_name(order: int, central: bool = False) -> str:
    if order == 1:
        return "mean"
    if central and order == 2:
        return "variance"
    return f"{ORDINALS[order - 1]}_{'central_' * central}moment"


@dataclass(frozen=True)
class Derivation:
    """The measures of one system, and the names of its files."""

    queues: int
    discipline: str
    moments: int
    measures: list[Measure]

    @property
    def stem(self) -> str:
        return Request(self.queues, self.discipline, self.moments).stem

    @property
    def command(self) -> str:
        return (
            f"derive symmetric {self.queues} --discipline {self.discipline} "
            f"--moments {self.moments}"
        )


def prepare(formulas: Formulas) -> Derivation:
    """The raw moments, with the central ones that the variance and the skewness need."""
    factor, idle = Factorizer(), fmpz_poly([1, -formulas.queues])

    @cache
    def coefficient(function: RationalFunction) -> Coefficient:
        top, zeros = divide_out(function.numerator, idle)
        bottom, poles = divide_out(function.denominator, idle)
        smooth = RationalFunction.coprime(top, bottom)
        end = fmpq(1, formulas.queues)
        return Coefficient(factor(smooth), poles - zeros, smooth.degree, fit(smooth, end))

    def measure(order: int, central: bool, formula: Polynomial) -> Measure:
        return Measure(order, central, {key: coefficient(c) for key, c in formula.terms.items()})

    measures = []
    for order, formula in enumerate(formulas.raw, start=1):
        measures.append(measure(order, False, formula))
        if order in (2, 3):
            measures.append(measure(order, True, formulas.central(order)))
    return Derivation(formulas.queues, formulas.discipline, formulas.moments, measures)
