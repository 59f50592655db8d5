"""The evaluator for any N: its error against exact arithmetic and mpmath, and its speed."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from itertools import product
from types import ModuleType

import numpy as np
from mpmath import MPContext
from sympy import lambdify, symbols

import derive
from benchmarks.evaluators import POINTS, exact_moments, gamma_arguments, largest_error
from benchmarks.timing import Row, command, in_turn, show
from derive.literature.conjectures import limit_formula
from derive.symbolic.symmetric.request import DISCIPLINES

EXACT_SIZES = {2: (1, 2, 3, 4, 7, 19, 22, 37, 60, 100), 3: (1, 2, 3, 4, 7, 14)}
EXACT_LOADS = (1e-12, 1e-9, 1e-6, 1e-3, 0.03, 0.2, 0.4, 0.6, 0.8, 0.9, 0.97, 0.99)
MPMATH_LOADS = (1e-12, 0.6, 0.99)

mp = MPContext()
mp.dps = 40


def rows() -> Iterator[Row]:
    yield "Values", "Against", "Largest relative error", "Target"
    for moments, sizes in EXACT_SIZES.items():
        error = max(_exact_error(*case, moments) for case in product(DISCIPLINES, sizes))
        work = f"E[W{'²' if moments == 2 else '³'}], N from 1 to {sizes[-1]}"
        yield _error_row(work, "exact arithmetic", error, 1e-12)
    for queues in (10**3, 10**4):
        error = max(_mpmath_error(discipline, queues) for discipline in DISCIPLINES)
        yield _error_row(f"E[W²], N = {queues}", "mpmath", error, 1e-11)
    yield _error_row("E[W²], the limit", "mpmath", _limit_error(), 1e-11)

    yield "Work", "Time", "Compared with", "Ratio", "At most"
    for discipline in DISCIPLINES:
        second_moment = _module(discipline, "any").second_moment
        large, small = (partial(second_moment, n, 0.8 / n, 1, 2, 6, 1, 2, 6) for n in (10**9, 1000))
        yield _time_row(f"{discipline}, one value at N = 10⁹, against N = 1000", large, small, 2)
        arguments = gamma_arguments(8, np.linspace(0, 0.95, POINTS))
        general = partial(second_moment, 8, *arguments)
        own = partial(_module(discipline, "n8").second_moment, *arguments)
        yield _time_row(f"{discipline}, 10⁶ points at N = 8, against its module", general, own, 3)
    yield "`derive symmetric any`, whole command", show(command("symmetric", "any")[0])


def _module(discipline: str, size: str) -> ModuleType:
    return import_module(f"generated.{discipline}_{size}")


def _error_row(values: str, against: str, error: float, target: float) -> Row:
    return values, against, f"{error:.1e}", f"{target:g}{' (missed)' if error > target else ''}"


def _time_row(work: str, ours: partial, other: partial, most: float) -> Row:
    (seconds, _), (other_seconds, _) = in_turn(10, (ours, 2), (other, 2))
    ratio = seconds / other_seconds
    missed = " (missed)" if ratio > most else ""
    return work, show(seconds), show(other_seconds), f"{ratio:.2g}", f"{most:g}{missed}"


def _exact_error(discipline: str, queues: int, moments: int) -> float:
    form = derive.symmetric(queues, discipline, moments)
    module = _module(discipline, "any_m3" if moments == 3 else "any")
    function = module.third_moment if moments == 3 else module.second_moment
    arguments = gamma_arguments(queues, np.array(EXACT_LOADS), moments + 1)
    return largest_error(function(queues, *arguments), exact_moments(form, moments, arguments))


def _mpmath_error(discipline: str, queues: int) -> float:
    formula = derive.symmetric("any", discipline).moment(2)
    precise = lambdify(symbols("N A lam rho b2 b3 r r2 r3"), formula, "math")
    arguments = gamma_arguments(queues, np.array(MPMATH_LOADS))
    values, errors = _module(discipline, "any").second_moment(queues, *arguments), []
    for value, *point in zip(values, *arguments, strict=True):
        lam, b, *rest = map(mp.mpf, point)
        rho = lam * b
        window, x = (queues, rho) if discipline == "gated" else (queues - 1, rho / (1 - rho))
        errors.append(abs(value / precise(queues, _sum_of_cubes(window, x), lam, rho, *rest) - 1))
    return float(max(errors))


def _limit_error() -> float:
    """The limit of A/N is that of the polynomial in 1/N through twelve values."""
    precise = lambdify(symbols("a load b b2 b3 r"), limit_formula(2), "math")
    sizes, errors = range(10, 130, 10), []
    for load in map(mp.mpf, MPMATH_LOADS):
        weights = (mp.fprod(mp.mpf(n) / (n - m) for m in sizes if m != n) for n in sizes)
        a = mp.fdot(weights, (_sum_of_cubes(n, load / n) / n for n in sizes))
        value = _module("gated", "any").second_moment_at_infinity(float(load), 1, 3, 20, 0.01)
        errors.append(abs(value / precise(a, load, *map(mp.mpf, (1, 3, 20, 0.01))) - 1))
    return float(max(errors))


def _sum_of_cubes(window: int, x: mp.mpf) -> mp.mpf:
    """A, term by term for 18 windows, and then as a geometric series."""
    recent, in_window, total = deque([0] * window), 0, 0
    for k in range(18 * window):
        h = x * in_window + 1 if k < window else x * in_window
        in_window += h - recent.popleft()
        recent.append(h)
        total += h * h * h
        if h < 1e-10:
            return total
    cubed_ratio = (recent[-1] / recent[-2]) ** 3
    return total + recent[-1] ** 3 * cubed_ratio / (1 - cubed_ratio)
