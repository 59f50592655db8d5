"""Polynomials and products as LaTeX, with an estimate of how wide they print."""

import re
from collections.abc import Iterable, Mapping

from derive.algebra.factoring import Coefficients, Factored
from derive.algebra.polynomial import Monomial

LINE = 62
"""How many digits fit on a displayed line, beside its left-hand side."""


def width(text: str) -> float:
    """In digits, and never much too small."""
    text = re.sub(r"\\[a-zA-Z]+", "x", text)
    return len(re.sub(r"[ {}^_]", "", text)) + 1.5 * len(re.findall(r"[-+=]", text))


def power(base: str, exponent: int) -> str:
    return base if exponent == 1 else f"{base}^{{{exponent}}}"


def side_by_side(factors: Iterable[str]) -> str:
    r"""A product. A space ends a command where a letter would otherwise run into its name.

    >>> print(side_by_side(["2", r"\rho", "P_{4}", "(1 - x)"]))
    2\rho P_{4}(1 - x)
    """
    text = ""
    for factor in factors:
        if re.search(r"\\[a-zA-Z]+$", text) and factor[:1].isalpha():
            text += " "
        text += factor
    return text


def polynomial(coefficients: Coefficients) -> str:
    """
    >>> print(polynomial((1, -1, 0, 3)))
    1 - \\rho + 3\\rho^{3}
    """
    terms = [
        f"{'-' if c < 0 else '+'} {abs(c) if abs(c) != 1 or not k else ''}"
        + (power(r"\rho", k) if k else "")
        for k, c in enumerate(coefficients)
        if c
    ]
    return " ".join(terms).removeprefix("+ ")


def sides(factored: Factored, names: Mapping[Coefficients, str]) -> tuple[str, str]:
    """The numerator and the denominator, without the sign. A named factor prints as its name."""

    def side(constant: int, powers: dict[Coefficients, int]) -> str:
        if constant == 1 and list(powers.values()) == [1]:
            return names.get(only := next(iter(powers))) or polynomial(only)
        parts = [str(constant)] * (constant != 1 or not powers)
        for factor, exponent in powers.items():
            plain = names.get(factor) or (r"\rho" if factor == (0, 1) else "")
            parts.append(power(plain or f"({polynomial(factor)})", exponent))
        return side_by_side(parts)

    top, bottom = abs(factored.constant).as_integer_ratio()
    return side(top, factored.side(1)), side(bottom, factored.side(-1))


def term(top: str, bottom: str, rest: str) -> str:
    """top/bottom times the rest."""
    if bottom != "1":
        return rf"\frac{{{top}}}{{{bottom}}}\,{rest}"
    is_sum = re.search("[-+]", top) and "(" not in top
    return rest if top == "1" else (f"({top})" if is_sum else top) + rf"\,{rest}"


def variables(key: Monomial) -> str:
    """A product of the variables of `derive.symbolic.variables`, brackets last."""

    def factor(name: str, exponent: int) -> str:
        if name == "var":
            return power(r"\delta", 2 * exponent)
        if name == "r" or name.startswith("g"):
            return power("r" if name == "r" else f"G_{{{name[1:]}}}", exponent)
        moment = rf"\lambda b^{{({name[4:]})}}" if name[0] == "b" else f"r^{{({name[1:]})}}"
        return moment if exponent == 1 else power(f"({moment})", exponent)

    return r"\,".join(factor(*pair) for pair in sorted(key, key=lambda p: p[0].startswith("g")))
