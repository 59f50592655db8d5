"""A listing of factorial-moment equations, as text or LaTeX."""

import re

from sympy import Add, Expr, Symbol, latex

from derive.emit.render import render
from derive.symbolic.equations import Moment
from derive.symbolic.listing import Written

_LATEX_NAME = "f_{{{}}}({})"


def listing(queues: int, discipline: str, orders: list[list[Written]], as_latex: bool) -> str:
    write = _latex if as_latex else _text
    return render(
        f"equations.{'tex' if as_latex else 'txt'}.jinja",
        None,
        queues=queues,
        discipline=discipline,
        orders=[[write(*equation) for equation in equations] for equations in orders],
    )


def math(expression: Expr) -> str:
    """An expression in lam, rho, b2, r3_1, … in the notation of the papers."""
    names = {}
    for symbol in expression.free_symbols:
        if parts := re.fullmatch(r"(lam|rho|b|r)(\d*)(?:_(\d+))?", symbol.name):
            letter, order, queue = parts.groups()
            name = {"lam": r"\lambda", "rho": r"\rho"}.get(letter, letter)
            name += f"_{{{queue}}}" if queue else ""
            names[symbol] = f"{{{name}^{{({order})}}}}" if order else name
    return latex(expression, symbol_names=names | {Symbol("load"): r"\bar\rho"})


def _text(left: Moment, terms: list[tuple[Expr, Moment]]) -> str:
    parts = []
    for coefficient, moment in terms:
        factor = f"({coefficient})" if coefficient.is_Add else str(coefficient)
        parts.append(f"{factor}*{_name(moment)}".removeprefix("1*") if moment[1] else factor)
    return f"{_name(left)} = {' + '.join(parts)}"


def _latex(left: Moment, terms: list[tuple[Expr, Moment]]) -> str:
    parts = []
    for coefficient, moment in terms:
        factor = " + ".join(map(math, Add.make_args(coefficient)))
        name = _name(moment, _LATEX_NAME)
        if not moment[1]:  # the moment of no queue is 1
            parts.append(factor)
        elif coefficient == 1:
            parts.append(name)
        elif coefficient.is_Add:  # plain brackets, inside which TeX may break a line
            parts.append(rf"({factor})\,{name}")
        else:
            parts.append(rf"{factor}\,{name}")
    return f"{_name(left, _LATEX_NAME)} = {' + '.join(parts)}"


def _name(moment: Moment, form: str = "f_{}({})") -> str:
    return form.format(moment[0] + 1, ",".join(str(j + 1) for j in moment[1]))
