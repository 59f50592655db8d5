"""The text of the evaluator module for any N."""

from collections.abc import Sequence
from typing import NamedTuple

from derive.emit.every_n.arrangement import ArrangedTerm, arranged
from derive.emit.notation import PYTHON, Notation, Python, with_sign, wrapped
from derive.emit.render import render
from derive.emit.symmetric.measures import CENTRAL_ORDERS, moment_name
from derive.emit.symmetric.names import command
from derive.emit.symmetric.python import examples
from derive.symbolic.symmetric.every_n import agreement, letters, limits
from derive.symbolic.symmetric.every_n.formula import EveryN, central
from derive.symbolic.symmetric.every_n.letters import SUM_GROWTH, Formula
from derive.symbolic.symmetric.request import ANY
from derive.workers import Inline, Workers

EXAMPLE_QUEUES = 5
"""The docstrings' examples are exact values for so many queues."""


class EveryNFunction(NamedTuple):
    """A raw or central moment in the module, and its limit."""

    name: str
    order: int
    central: bool
    variables: list[str]
    lines: list[str]
    variables_at_infinity: list[str]
    lines_at_infinity: list[str]


class _Code(Python):
    """Python for long arrays, with each λ·b_k computed once."""

    def letter(self, name: str, exponent: int = 1) -> str:
        return self.power(name, exponent)


class _AtInfinity(Python):
    """The limit of a sum has a small letter, and the total switchover is the argument r."""

    def letter(self, name: str, exponent: int = 1) -> str:
        return super().letter(name.lower(), exponent)


def module(formula: EveryN) -> str:
    functions = []
    for order, moment in enumerate(formula.unreduced, start=1):
        functions.append(_function(moment, order, is_central=False))
        if order in CENTRAL_ORDERS:
            functions.append(_function(central(formula.unreduced, order), order, is_central=True))
    sample = agreement.at(formula, EXAMPLE_QUEUES, Workers(Inline(), 1))
    used = {name for function in functions for name in function.variables}
    return render(
        "every-n.py.jinja",
        command(ANY, formula.discipline, formula.moments),
        discipline=formula.discipline,
        moments=formula.moments,
        texts=[_lines(moment, PYTHON) for moment in formula.raw],
        limit_texts=[_lines(limits.at_infinity(m), _AtInfinity()) for m in formula.raw],
        functions=functions,
        growth={name: power for name, power in SUM_GROWTH.items() if name in used},
        example_queues=EXAMPLE_QUEUES,
        examples=examples(sample),
    )


def _function(moment: Formula, order: int, is_central: bool) -> EveryNFunction:
    limit = limits.at_infinity(moment)
    return EveryNFunction(
        moment_name(order, is_central),
        order,
        is_central,
        _variables(moment),
        [line.replace("(1 - N*rho)", "idle") for line in _lines(moment, _Code())],
        _variables(limit),
        _lines(limit, _Code()),
    )


def _variables(formula: Formula) -> list[str]:
    return sorted({name for key in letters.terms(formula) for name, _ in key})


def _lines(formula: Formula, notation: Notation) -> list[str]:
    return _sum(arranged(formula, notation), notation, indent=8)


def _sum(terms: Sequence[ArrangedTerm], notation: Notation, indent: int) -> list[str]:
    """A term to a line, and a bracket indented."""
    lines: list[str] = []
    for term in terms:
        text = with_sign(term.sign, notation.term(term.top, term.bottom, term.variables))
        lines += wrapped(text if lines else text.removeprefix("+ "), indent, width=96)
        if term.bracket:
            lines[-1] += " * ("
            lines += [*_sum(term.bracket, notation, indent + 4), " " * indent + ")"]
    return lines
