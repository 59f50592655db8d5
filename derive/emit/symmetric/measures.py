"""What is emitted for a system, prepared once for both languages."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq, fmpz_poly

from derive.algebra.factoring import Coefficients, Factored, Factorizer, divide_out
from derive.algebra.fitting import fit
from derive.algebra.polynomial import Monomial
from derive.algebra.rational import RationalFunction
from derive.emit.notation import Factor, Notation, whole
from derive.emit.symmetric.names import command, stem
from derive.symbolic.symmetric.one_n import Formulas
from derive.workers import Progress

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

CENTRAL_ORDERS = (2, 3)
"""The central moments that the variance and the skewness need."""


class Coefficient(NamedTuple):
    """smooth(ρ)/(1 − Nρ)^pole. `fit` is the smooth part as a polynomial in 2Nρ − 1."""

    smooth: Factored
    pole: int
    degree: int
    fit: list[float]

    def with_pole(self, queues: int) -> Factored:
        powers = self.smooth.powers | {(1, -queues): -self.pole}
        ordered = sorted((factor for factor in powers if powers[factor]), key=len)
        return Factored(self.smooth.constant, {factor: powers[factor] for factor in ordered})


@dataclass(frozen=True)
class MomentFormula:
    """A raw or central moment of the wait."""

    order: int
    central: bool
    terms: dict[Monomial, Coefficient]

    @property
    def name(self) -> str:
        return moment_name(self.order, self.central)

    @property
    def degree(self) -> int:
        return max(coefficient.degree for coefficient in self.terms.values())


@dataclass(frozen=True)
class Derivation:
    """The measures of one system, and the names of its files."""

    queues: int
    discipline: str
    moments: int
    measures: list[MomentFormula]

    @property
    def stem(self) -> str:
        return stem(self.queues, self.discipline, self.moments)

    @property
    def command(self) -> str:
        return command(self.queues, self.discipline, self.moments)


def prepare(formulas: Formulas, progress: Progress | None = None) -> Derivation:
    """The raw moments, with the central ones that the variance and the skewness need."""
    moments = {}
    for order, formula in enumerate(formulas.raw, start=1):
        moments[order, False] = formula
        if order in CENTRAL_ORDERS:
            moments[order, True] = formulas.central(order)

    functions = dict.fromkeys(c for formula in moments.values() for c in formula.terms.values())
    factorizer, coefficients = Factorizer(), {}
    total, done = sum(function.degree + 1 for function in functions), 0
    for function in functions:
        coefficients[function] = _coefficient(function, formulas.queues, factorizer)
        done += function.degree + 1
        if progress:
            progress(done / total)

    measures = [
        MomentFormula(order, central, {key: coefficients[c] for key, c in formula.terms.items()})
        for (order, central), formula in moments.items()
    ]
    return Derivation(formulas.queues, formulas.discipline, formulas.moments, measures)


def _coefficient(function: RationalFunction, queues: int, factorizer: Factorizer) -> Coefficient:
    idle = fmpz_poly([1, -queues])
    top, zeros = divide_out(function.numerator, idle)
    bottom, poles = divide_out(function.denominator, idle)
    smooth = RationalFunction.coprime(top, bottom)
    fitted = fit(smooth, end=fmpq(1, queues))
    return Coefficient(factorizer(smooth), poles - zeros, smooth.degree, fitted)


def moment_name(order: int, central: bool = False) -> str:
    if order == 1:
        return "mean"
    if central:
        return "variance" if order == 2 else f"{ORDINALS[order - 1]}_central_moment"
    return f"{ORDINALS[order - 1]}_moment"


def in_rho(polynomial: Coefficients, notation: Notation) -> str:
    return notation.polynomial((c, (("rho", k),)) for k, c in enumerate(polynomial))


def sides(
    factored: Factored, notation: Notation, names: Mapping[Coefficients, str]
) -> tuple[list[Factor], list[Factor]]:
    """The numerator and the denominator, without the sign. A named factor is shown by its name."""

    def side(constant: int, powers: Mapping[Coefficients, int]) -> list[Factor]:
        factors = whole(constant)
        for polynomial, exponent in powers.items():
            is_sum = polynomial not in names and polynomial != (0, 1)
            text = names.get(polynomial) or in_rho(polynomial, notation)
            factors.append(Factor(text, exponent, is_sum))
        return factors

    top, bottom = abs(factored.constant).as_integer_ratio()
    return side(top, factored.side(1)), side(bottom, factored.side(-1))


def brackets_last(key: Monomial) -> Monomial:
    return tuple(sorted(key, key=lambda pair: pair[0].startswith("g")))
