"""Formulas as SymPy expressions. They are assembled, never simplified, so a large N is quick."""

from sympy import Add, Expr, Function, Mul, Rational, Symbol, latex, symbols

from derive.algebra.factoring import Factored, Factorizer
from derive.algebra.polynomial import Polynomial
from derive.symbolic.symmetric import variables
from derive.symbolic.symmetric.one_n import Formulas
from derive.symbolic.symmetric.request import MOST_SYMMETRIC_MOMENTS

LAM_SYMBOL, RHO_SYMBOL = symbols("lam rho")

HIGHEST_IN_A_NOTEBOOK = 24
"""A notebook shows a coefficient of higher degree by name only."""


def expression(formula: Polynomial, queues: int) -> Expr:
    """A formula of a system with that many queues, in lam, rho, b2, …, r, r2, …."""
    factor = Factorizer()
    return formula.evaluate(_values(queues), lambda coefficient: product(factor(coefficient)))


def product(factored: Factored, variable: Symbol = RHO_SYMBOL) -> Expr:
    polynomials = (
        Add(*(c * variable**k for k, c in enumerate(factor))) ** power
        for factor, power in factored.powers.items()
    )
    return Mul(Rational(factored.constant), *polynomials)


def display(formulas: Formulas) -> str:
    """Every moment as MathJax, a term to a line."""
    factor, values = Factorizer(), _values(formulas.queues)
    orders = range(2, formulas.moments + 2)
    names = {Symbol(f"{x}{k}"): f"{{{x}^{{({k})}}}}" for x in "br" for k in orders}
    names[LAM_SYMBOL] = r"\lambda"
    lines, hidden = [], 0
    for order, formula in enumerate(formulas.raw, start=1):
        start = r"\mathrm{E}[W] = {}&" if order == 1 else rf"\mathrm{{E}}[W^{{{order}}}] = {{}}&"
        for key, coefficient in formula.terms.items():
            if coefficient.degree > HIGHEST_IN_A_NOTEBOOK:
                hidden += 1
                shown = Function(f"A_{hidden}")(RHO_SYMBOL)
            else:
                shown = product(factor(coefficient))
            rest = Mul(*(values[name] ** power for name, power in key))
            left, right = (latex(e, symbol_names=names, order="rev-lex") for e in (shown, rest))
            lines.append(rf"{start} {_bracket(shown, left)} \cdot {_bracket(rest, right)}")
            start = "& +"
    if hidden:
        lines.append(r"& \text{(the rational functions } A_i \text{ are in .moment(k))}")
    title = rf"& \text{{{formulas.discipline} service, }} N = {formulas.queues} \text{{, exact}}"
    return r"$\displaystyle \begin{aligned}" + r" \\ ".join([title, *lines]) + r"\end{aligned}$"


def _bracket(value: Expr, text: str) -> str:
    return rf"\left({text}\right)" if value.is_Add or text.startswith("-") else text


def _values(queues: int) -> dict[str, Expr]:
    orders = range(2, MOST_SYMMETRIC_MOMENTS + 2)
    work = [RHO_SYMBOL, *(LAM_SYMBOL * Symbol(f"b{k}") for k in orders)]
    return variables.values(queues, work, symbols(["r", *(f"r{k}" for k in orders)]))
