"""The text of an evaluator module."""

from collections.abc import Iterable
from math import factorial
from typing import Any

from flint import fmpq

from derive.algebra.factoring import Coefficients
from derive.algebra.polynomial import Monomial
from derive.emit.render import render
from derive.emit.symmetric.measures import Coefficient, Derivation, Measure
from derive.symbolic.symmetric.formulas import Formulas

LONGEST_DECIMAL = 2000
"""Bits. A longer integer is written in hexadecimal, which Python reads at any length."""


def module(derivation: Derivation, formulas: Formulas) -> str:
    names: dict[Coefficients, str] = {}
    for measure in derivation.measures:
        for coefficient in measure.terms.values():
            for factor in coefficient.smooth.powers:
                names.setdefault(factor, f"P{len(names) + 1}")
    return render(
        "symmetric.py.jinja",
        derivation.command,
        derivation=derivation,
        functions=[_function(measure, names) for measure in derivation.measures],
        examples=_examples(formulas),
        polynomials={name: wrap(map(integer, factor), 88) for factor, name in names.items()},
    )


def _function(measure: Measure, names: dict[Coefficients, str]) -> dict[str, Any]:
    coefficients, orders = measure.terms.values(), range(2, measure.order + 2)
    terms = [_powers(key, c.pole) for key, c in measure.terms.items()]
    return {
        "name": measure.name,
        "order": measure.order,
        "central": measure.central,
        "service": ", ".join(["b", *(f"b{k}" for k in orders)]),
        "switchover": ", ".join(["r", *(f"r{k}" for k in orders)]),
        "variables": sorted({name for term in terms for name in term}),
        "terms": [" * ".join(x if n == 1 else f"{x}**{n}" for x, n in t.items()) for t in terms],
        "exact": [_exact(c, names) for c in coefficients],
        "fits": [wrap((f"{x!r}," for x in c.fit), 84) for c in coefficients],
    }


def _powers(key: Monomial, pole: int) -> dict[str, int]:
    """A term in the module's variables, in which r and each λ·b_k already carry a factor u."""
    powers = {"u": pole}
    for name, power in key:
        scaled = "ru" if name == "r" else name.replace("beta", "w")
        powers[scaled] = power
        powers["u"] -= power * (scaled != name)
    return {name: power for name, power in powers.items() if power}


def _exact(coefficient: Coefficient, names: dict[Coefficients, str]) -> str:
    top, bottom = coefficient.smooth.constant.as_integer_ratio()
    powers = ", ".join(f'"{names[f]}": {n}' for f, n in coefficient.smooth.powers.items())
    return f"{top}, {bottom}, {{{powers}}}"


def _examples(formulas: Formulas) -> dict[str, dict[str, str]]:
    """A call of each function and its exact value: exponential service, Erlang-2 switchovers."""
    rate, orders = fmpq(1, 2 * formulas.queues), range(1, formulas.moments + 2)
    service = [factorial(k) for k in orders]
    switchover = [fmpq(factorial(k + 1), 4**k) for k in orders]
    work = [rate * b for b in service]
    raw = [formulas.evaluate(k, work, switchover) for k in orders[:-1]]

    def example(order: int, value: Any) -> dict[str, str]:
        arguments = [rate, *service[: order + 1], *switchover[: order + 1]]
        return {"arguments": ", ".join(map(str, arguments)), "value": f"{float(value):.10g}"}

    result = {f"raw{k}": example(k, value) for k, value in enumerate(raw, start=1)}
    if len(raw) >= 2:
        result["central2"] = example(2, variance := raw[1] - raw[0] ** 2)
    if len(raw) >= 3:
        third = raw[2] - 3 * raw[0] * variance - raw[0] ** 3
        result["central3"] = example(3, float(third) / float(variance) ** 1.5)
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
