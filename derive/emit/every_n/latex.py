"""The LaTeX of the formula for every N: a fragment for one discipline, and the sheet."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from flint import fmpq

from derive.emit import typeset
from derive.emit.every_n.arrangement import ArrangedTerm, arranged
from derive.emit.every_n.python import EXAMPLE_QUEUES
from derive.emit.notation import LATEX, Latex, with_sign
from derive.emit.render import render
from derive.emit.symmetric.names import command
from derive.emit.symmetric.python import examples
from derive.symbolic.symmetric.every_n import agreement, limits
from derive.symbolic.symmetric.every_n.continuum import integral_of_cubes
from derive.symbolic.symmetric.every_n.formula import EveryN
from derive.symbolic.symmetric.every_n.letters import SUM_GROWTH, Formula
from derive.symbolic.symmetric.request import ANY
from derive.workers import Inline, Workers

LOADS_FOR_THE_SUM = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
"""The total loads at which the sheet tabulates a."""

ROOM = 85
"""For the terms of a line. Their estimated widths are generous, as they hold few digits."""


class EveryNSection(NamedTuple):
    """The lines of E[W], E[W²], … for one discipline, and those of their limits."""

    discipline: str
    moments: list[list[str]]
    at_infinity: list[list[str]]
    heavy_traffic: list[list[str]]


class _AtInfinity(Latex):
    """The limit of a sum has a small letter."""

    def letter(self, name: str, exponent: int = 1) -> str:
        return super().letter(name.lower() if name in SUM_GROWTH else name, exponent)


def fragment(formula: EveryN) -> str:
    remake = command(ANY, formula.discipline, formula.moments)
    return render("every-n.tex.jinja", remake, section=section(formula), moments=formula.moments)


def sheet(formulas: Sequence[EveryN], remake: str) -> str:
    return render(
        "every-n-sheet.tex.jinja",
        remake,
        sections=list(map(section, formulas)),
        moments=formulas[0].moments,
        example_queues=EXAMPLE_QUEUES,
        examples={formula.discipline: _example(formula) for formula in formulas},
        integrals={f"{load:g}": f"{integral_of_cubes(load):#.6g}" for load in LOADS_FOR_THE_SUM},
    )


def display(formula: EveryN) -> str:
    """The moments and their letters as MathJax, for a notebook."""
    values = {"section": section(formula), "moments": formula.moments}
    return render("every-n-notebook.tex.jinja", None, **values)


def section(formula: EveryN) -> EveryNSection:
    orders = range(1, formula.moments + 1)
    return EveryNSection(
        formula.discipline,
        [lines(moment) for moment in formula.raw],
        [lines(limits.at_infinity(moment), _AtInfinity()) for moment in formula.raw],
        [lines(limits.heavy_traffic(formula, order)) for order in orders],
    )


def lines(formula: Formula, notation: Latex = LATEX) -> list[str]:
    """A bracket starts a line, and so does what follows it, unless all fits on one."""

    def spelled(term: ArrangedTerm) -> tuple[str, float]:
        parts = term.top, term.bottom, term.variables
        return with_sign(term.sign, notation.term(*parts)), notation.width(*parts)

    def opened(term: ArrangedTerm) -> list[tuple[str, float]]:
        (front, front_width), (first, first_width), *rest = map(spelled, [term, *term.bracket])
        last, last_width = rest.pop()
        opening = rf"{front} \biggl[ {first.removeprefix('+ ')}", front_width + first_width
        return [opening, *rest, (rf"{last} \biggr]", last_width)]

    terms = arranged(formula, notation)
    brackets = [opened(term) for term in terms if term.bracket]
    plain = [spelled(term) for term in terms if not term.bracket]
    result = typeset.filled([*chain(*brackets), *plain], ROOM + 15)
    if len(result) > 1:
        result = []
        for bracket in brackets:
            line, *continued = typeset.filled(bracket, ROOM)
            result += [line, *(rf"\qquad {text}" for text in continued)]
        result += typeset.filled(plain, ROOM)
    result[0] = result[0].removeprefix("+ ")
    return result


def _example(formula: EveryN) -> list[str]:
    """The open sums and the moments, at the point of the modules' examples."""
    rho, inline = fmpq(1, 2 * EXAMPLE_QUEUES), Workers(Inline(), 1)
    sums = agreement.open_sums(formula, EXAMPLE_QUEUES, inline)
    calls = examples(agreement.at(formula, EXAMPLE_QUEUES, inline))
    moments = [calls[order, False].value for order in range(1, formula.moments + 1)]
    return [*(f"{float(function(rho)):.10g}" for function in sums.values()), *moments]
