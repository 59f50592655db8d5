"""The text of an evaluator module."""

from collections.abc import Iterable, Mapping
from math import factorial
from typing import NamedTuple

from flint import fmpq

from derive.algebra.factoring import Coefficients
from derive.algebra.polynomial import Monomial
from derive.emit.notation import PYTHON, with_sign, wrapped
from derive.emit.render import render
from derive.emit.symmetric.measures import (
    Coefficient,
    Derivation,
    MomentFormula,
    brackets_last,
    sides,
)
from derive.symbolic.symmetric.one_n import Formulas

LONGEST_DECIMAL = 2000
"""Bits. A longer integer is written in hexadecimal, which Python reads at any length."""

HIGHEST_DEGREE_SHOWN = 40
MOST_LINES_SHOWN = 60
"""The docstring leaves out a formula of a higher degree, or of more lines."""


class Example(NamedTuple):
    """The arguments of a call, and its value to ten digits."""

    arguments: str
    value: str


class OneNFunction(NamedTuple):
    """A measure in the module: its terms, and the two tables of their coefficients."""

    measure: MomentFormula
    variables: list[str]
    terms: list[str]
    exact: list[str]
    fits: list[list[str]]


def module(derivation: Derivation, formulas: Formulas) -> str:
    names: dict[Coefficients, str] = {}
    for measure in derivation.measures:
        for coefficient in measure.terms.values():
            for factor in coefficient.smooth.powers:
                names.setdefault(factor, f"P{len(names) + 1}")
    raw = [measure for measure in derivation.measures if not measure.central]
    return render(
        "symmetric.py.jinja",
        derivation.command,
        derivation=derivation,
        texts={measure.order: _text(measure, derivation.queues) for measure in raw},
        functions=[_function(measure, names) for measure in derivation.measures],
        examples=examples(formulas),
        polynomials={name: wrap(map(integer, factor), 88) for factor, name in names.items()},
    )


def _text(measure: MomentFormula, queues: int) -> list[str]:
    """The lines of a formula for the docstring; none if it is too long."""
    if measure.degree > HIGHEST_DEGREE_SHOWN or len(measure.terms) > MOST_LINES_SHOWN:
        return []
    lines: list[str] = []
    for key, coefficient in measure.terms.items():
        top, bottom = sides(coefficient.with_pole(queues), PYTHON, {})
        sign = coefficient.smooth.constant.numerator
        term = with_sign(sign, PYTHON.term(top, bottom, brackets_last(key)))
        lines += wrapped(term if lines else term.removeprefix("+ "), indent=8)
    return lines if len(lines) <= MOST_LINES_SHOWN else []


def _function(measure: MomentFormula, names: Mapping[Coefficients, str]) -> OneNFunction:
    coefficients = measure.terms.values()
    terms = [_powers(key, coefficient.pole) for key, coefficient in measure.terms.items()]
    return OneNFunction(
        measure,
        variables=sorted({name for term in terms for name in term}),
        terms=[PYTHON.spaced(PYTHON.power(*pair) for pair in term.items()) for term in terms],
        exact=[_exact(coefficient, names) for coefficient in coefficients],
        fits=[wrap((f"{x!r}," for x in coefficient.fit), 84) for coefficient in coefficients],
    )


def _powers(key: Monomial, pole: int) -> dict[str, int]:
    """A term in the module's variables, in which r and each λ·b_k already carry a factor u."""
    powers = {"u": pole}
    for name, power in key:
        scaled = "ru" if name == "r" else name.replace("beta", "w")
        powers[scaled] = power
        if scaled != name:
            powers["u"] -= power
    return {name: power for name, power in powers.items() if power}


def _exact(coefficient: Coefficient, names: Mapping[Coefficients, str]) -> str:
    top, bottom = coefficient.smooth.constant.as_integer_ratio()
    powers = ", ".join(f'"{names[f]}": {n}' for f, n in coefficient.smooth.powers.items())
    return f"{top}, {bottom}, {{{powers}}}"


def examples(formulas: Formulas) -> dict[tuple[int, bool], Example]:
    """By (order, central), at a total load of 1/2: exponential services, Erlang-2 switchovers.

    The third central moment stands for the skewness.
    """
    rate, orders = fmpq(1, 2 * formulas.queues), range(1, formulas.moments + 2)
    service = [factorial(k) for k in orders]
    switchover = [fmpq(factorial(k + 1), 4**k) for k in orders]
    work = [rate * b for b in service]
    raw = [formulas.evaluate(k, work, switchover) for k in orders[:-1]]

    def example(order: int, value: fmpq | float) -> Example:
        arguments = [rate, *service[: order + 1], *switchover[: order + 1]]
        return Example(", ".join(map(str, arguments)), f"{float(value):.10g}")

    result = {(k, False): example(k, value) for k, value in enumerate(raw, start=1)}
    if len(raw) >= 2:
        variance = raw[1] - raw[0] ** 2
        result[2, True] = example(2, variance)
    if len(raw) >= 3:
        third = raw[2] - 3 * raw[0] * variance - raw[0] ** 3
        result[3, True] = example(3, float(third) / float(variance) ** 1.5)
    return result


def integer(value: int) -> str:
    return str(value) if value.bit_length() <= LONGEST_DECIMAL else hex(value)


def wrap(words: Iterable[str], width: int) -> list[str]:
    """As `textwrap`, which is too slow for megabytes."""
    lines: list[str] = []
    for word in words:
        if lines and len(lines[-1]) + len(word) < width:
            lines[-1] += " " + word
        else:
            lines.append(word)
    return lines
