"""The text of a LaTeX fragment, and of a sheet that holds several."""

from collections.abc import Sequence
from typing import Any

from derive.algebra.factoring import Coefficients, Factored
from derive.emit import typeset
from derive.emit.render import render
from derive.emit.symmetric.measures import Coefficient, Derivation, Measure
from derive.symbolic.symmetric.shape import family

LARGEST_PRINTED = 60
"""A formula with a coefficient of higher degree would fill pages, so only its shape is printed."""

LOADS = (0.0, 0.25, 0.5, 0.75, 1.0)
"""The total loads at which the coefficients of a shape are tabulated."""


def fragment(derivation: Derivation) -> str:
    return render("symmetric.tex.jinja", derivation.command, system=_system(derivation))


def sheet(derivations: Sequence[Derivation], command: str) -> str:
    return render("sheet.tex.jinja", command, systems=list(map(_system, derivations)))


def _system(derivation: Derivation) -> dict[str, Any]:
    measures = [m for m in derivation.measures if not (m.central and m.order > 2)]
    printed = [m for m in measures if max(c.degree for c in m.terms.values()) <= LARGEST_PRINTED]
    full = [_whole(c, derivation.queues) for m in printed for c in m.terms.values()]
    names, shapes = _names(full), list[dict[str, Any]]()

    def term(coefficient: Coefficient, in_full: bool) -> tuple[str, str, str]:
        if in_full:
            whole = _whole(coefficient, derivation.queues)
            return "-" if whole.constant < 0 else "+", *typeset.sides(whole, names)
        name = f"A_{{{len(shapes) + 1}}}"
        values = (sum(c * (2 * x - 1) ** k for k, c in enumerate(coefficient.fit)) for x in LOADS)
        shapes.append(
            {"name": name, "degree": coefficient.degree, "row": list(map(_number, values))}
        )
        idle = f"({typeset.polynomial((1, -derivation.queues))})"
        pole = typeset.power(idle, abs(coefficient.pole)) if coefficient.pole else ""
        return ("+", name, pole) if coefficient.pole > 0 else ("+", name + pole, "1")

    def lines(measure: Measure) -> list[list[str]]:
        """The terms in families, each family on as few lines as hold it."""
        families: dict[Any, list[str]] = {}
        used = 0.0
        for key, coefficient in measure.terms.items():
            sign, top, bottom = term(coefficient, measure in printed)
            rest = typeset.variables(key)
            text = f"{sign} " + typeset.term(top, bottom, rest)
            size = max(map(typeset.width, (top, bottom))) + typeset.width(rest) + 5
            rows = families.setdefault(family(key) if len(measure.terms) > 6 else None, [])
            if rows and used + size <= typeset.LINE + 10:
                rows[-1], used = f"{rows[-1]} {text}", used + size
            else:
                rows.append(text if len(families) > 1 or rows else text.removeprefix("+ "))
                used = size
        return list(families.values())

    return {
        "derivation": derivation,
        "formulas": [
            {"order": m.order, "central": m.central, "families": lines(m)} for m in measures
        ],
        "polynomials": {name: typeset.polynomial(factor) for factor, name in names.items()},
        "shapes": shapes,
        "loads": LOADS,
    }


def _whole(coefficient: Coefficient, queues: int) -> Factored:
    powers = coefficient.smooth.powers | {(1, -queues): -coefficient.pole}
    ordered = sorted((factor for factor in powers if powers[factor]), key=len)
    return Factored(coefficient.smooth.constant, {factor: powers[factor] for factor in ordered})


def _names(coefficients: list[Factored]) -> dict[Coefficients, str]:
    """Names for the longest factors: as few as leave every fraction narrow enough for a line."""
    widths = {f: typeset.width(typeset.polynomial(f)) for c in coefficients for f in c.powers}
    names: dict[Coefficients, str] = {}
    for longest in (40, 28, 20, 12, 0):
        long = [factor for factor, width in widths.items() if width > longest]
        names = {factor: f"P_{{{k}}}" for k, factor in enumerate(long, start=1)}
        sides = (side for c in coefficients for side in typeset.sides(c, names))
        if max(map(typeset.width, sides), default=0) <= typeset.LINE:
            break
    return names


def _number(value: float) -> str:
    digits, _, exponent = f"{round(value, 12) + 0.0:.5g}".partition("e")
    return digits + (rf" \cdot 10^{{{int(exponent)}}}" if exponent else "")
