"""`derive.formula` against `linsolve` on the same equations, how far it gets, and its estimates."""

import multiprocessing
from collections.abc import Iterator
from functools import partial
from itertools import count as count_from
from itertools import islice, starmap
from math import isclose

from sympy import Expr, Rational, S, Symbol, linsolve, symbols

import derive
from benchmarks.formula_models import with_names
from benchmarks.models import all_names, unequal
from benchmarks.timing import Row, show, timed, versus
from derive.budgets import OPERATIONS_A_SECOND
from derive.model.values import exact
from derive.symbolic.equations import Expansion, Station, cycle
from derive.symbolic.general import cost
from derive.symbolic.general.parameters import Parameters
from derive.symbolic.general.parts import Parts

PATIENCE = 20
"""Seconds for the peer, which is then far past the target."""

SEEDED = 12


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

    yield "Names", "Moments", "N", "Time", "Estimate"
    for order, count in ((1, 4), (2, 3)):
        yield "all", order, count, *map(show, _time_and_estimate(all_names(count), order))
    for order, count in ((1, 10), (1, 20), (2, 7), (2, 9)):
        system = derive.system(queue=unequal(count, "*x"))
        yield "the load", order, count, *map(show, _time_and_estimate(system, order))

    yield "Seeded models of every kind", "Least estimate/time", "Greatest", "Target"
    models = (with_names(seed) for seed in count_from(2000))
    chosen = islice((model for model in models if 1 < _estimate(*model) < 4), SEEDED)
    ratios = [estimate / seconds for seconds, estimate in starmap(_time_and_estimate, chosen)]
    missed = "" if min(ratios) > 1 / 3 and max(ratios) < 3 else " (missed)"
    yield SEEDED, f"{min(ratios):.2f}", f"{max(ratios):.2f}", f"0.33 to 3{missed}"


def _time_and_estimate(system: derive.System, moments: int) -> tuple[float, float]:
    return timed(partial(derive.formula, system, moments))[0], _estimate(system, moments)


def _estimate(system: derive.System, moments: int) -> float:
    rational = system.converted(lambda value: S(exact(value)))
    parameters = Parameters(rational, moments + 1, Parts(name for name, _ in system.names))
    return cost.operations(parameters) / OPERATIONS_A_SECOND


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


def _at_point(formula: Expr) -> float:
    """All rates are 1, so that both sets of variables take the same values."""

    def value(name: str) -> Rational:
        head, _, order = name.partition("_")
        size = Rational(1, (7 if head[0] == "r" and head[1] != "h" else 9) + int(head[-1]))
        return S.One if head.startswith("lam") else int(order or 1) * size ** int(order or 1)

    return float(formula.xreplace({x: value(x.name) for x in formula.free_symbols}))
