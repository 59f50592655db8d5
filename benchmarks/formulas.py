"""`derive.formula` against `linsolve` on the same equations, and how far it gets in a minute."""

import multiprocessing
from collections.abc import Iterator
from functools import partial
from math import isclose
from typing import Any

from sympy import Expr, Rational, S, Symbol, linsolve, symbols

import derive
from benchmarks.models import all_names, unequal
from benchmarks.timing import Row, show, timed, versus
from derive.symbolic.equations import Expansion, Station, cycle

PATIENCE = 600


def rows() -> Iterator[Row]:
    yield "Work", "Ours", "Peer", "Ratio", "Target"
    for count, order, what in ((3, 1, "E[W]"), (2, 2, "E[W²]")):
        ours, form = timed(partial(derive.formula, all_names(count), order), 3)
        work = f"{what}, {count} gated queues, all symbols"
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            try:
                peer, value = pool.apply_async(baseline, (count, order)).get(PATIENCE)
            except multiprocessing.TimeoutError:
                yield work, show(ours), f"over {PATIENCE} s", f"over {PATIENCE / ours:.0f}", 20
                continue
        assert isclose(value, _at_point(form.moment(order, "1")))
        yield versus(work, ours, peer, 20)

    yield "Names", "Moments", "N", "Time"
    for order, count in ((1, 4), (2, 3)):
        yield "all", order, count, show(timed(partial(derive.formula, all_names(count), order))[0])
    for order, count in ((1, 10), (1, 20), (1, 30), (2, 7), (2, 10)):
        system = derive.system(queue=unequal(count, "*x"))
        yield "the load", order, count, show(timed(partial(derive.formula, system, order))[0])


def baseline(count: int, order: int) -> tuple[float, float]:
    """Seconds, and the value at a point. The first queue's moment is left unsimplified."""
    seconds, formula = timed(partial(_by_linsolve, count, order))
    return seconds, _at_point(formula)


def _by_linsolve(count: int, order: int) -> Expr:
    """It gets our small set of variables too: a rate of 1, and λ·b_k in place of b_k."""
    works = [symbols(f"rho{i} w{i}_2 w{i}_3") for i in range(count)]
    times = [symbols(f"r{i} r{i}_2 r{i}_3") for i in range(count)]
    system = Expansion([Station(S.One, w, "gated") for w in works], cycle(times), order + 1)
    equations, known = [e for stage in range(count) for e in system.equations(stage)], {}

    def f(stage: int, indices: tuple[int, ...]) -> Expr:
        name = Symbol(f"f{stage}{indices}")
        return known.get(name, name) if indices else S.One

    for n in range(1, order + 2):  # one order at a time is quicker for SymPy than all at once
        rows = [e for e in equations if len(e.moment[1]) == n]
        unknowns = [f(*e.moment) for e in rows]
        sides = [f(*e.moment) - sum(c.as_expr() * f(*m) for m, c in e.terms.items()) for e in rows]
        known |= dict(zip(unknowns, *linsolve(sides, unknowns), strict=True))
    (rho, w2, _), residual = works[0], f(0, (0, 0)) / (2 * f(0, (0,)))
    if order == 1:
        return (1 + rho) * residual
    return (1 + rho + rho**2) * f(0, (0, 0, 0)) / (3 * f(0, (0,))) + w2 * residual


def _at_point(formula: Any) -> float:
    """All rates are 1, so that both sets of variables take the same values."""

    def value(name: str) -> Rational:
        head, _, order = name.partition("_")
        size = Rational(1, (7 if head[0] == "r" and head[1] != "h" else 9) + int(head[-1]))
        return S.One if head.startswith("lam") else int(order or 1) * size ** int(order or 1)

    return float(formula.xreplace({x: value(x.name) for x in formula.free_symbols}))
